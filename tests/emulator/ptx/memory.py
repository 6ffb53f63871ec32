"""Loads, stores and atomics. Each is checked, and lets another thread run first if that could change its outcome."""

from tests.emulator.ptx.arithmetic import INTEGER_FORMULAS
from tests.emulator.ptx.operands import Operands, c_integer

# The new value of a cell that holds `a`.
_ATOMIC_FORMULAS = {name: INTEGER_FORMULAS[name] for name in ("add", "min", "max", "and", "or", "xor")} | {
    "exch": "{b}",
    "cas": "{a} == {b} ? {c} : {a}",
    "inc": "{a} >= {b} ? 0 : {a} + 1",
    "dec": "{a} == 0 || {a} > {b} ? {b} : {a} - 1",
}
_VERBS = {"LOAD": "reads", "VOLATILE_LOAD": "reads", "STORE": "writes", "ATOMIC": "updates"}


def _declare_cell(op: Operands, index: int, count: int, access: str) -> str:
    """Statements that point `cell` at the `count` values which the operand at `index` addresses."""
    base, _, offset = op.texts[index].strip("[]").partition("+")
    address = f"{op.bits(base)} + (s64){offset or 0}"
    if not op.has("param"):
        place = f'thread, {address}, {count * op.width // 8}, "{_VERBS[access]}"'
        address = f"shared_cell({place})" if op.has("shared") else f"global_cell({place}, {access})"
    is_private_or_constant = op.has("param", "local", "const")
    turn = "" if is_private_or_constant else "yield_if_watched(thread); " if op.has("nc") else "maybe_yield(thread); "
    return f"{turn}volatile {c_integer(op.type)}* cell = (void*)({address});"


def load(op: Operands) -> str:
    targets = op.elements(0)
    reads = (f"{target} = cell[{place}];" for place, target in enumerate(targets))
    access = "VOLATILE_LOAD" if op.has("volatile", "relaxed", "acquire") else "LOAD"
    return _declare_cell(op, 1, len(targets), access) + " ".join(reads)


def store(op: Operands) -> str:
    values = op.elements(1)
    writes = (f"cell[{place}] = {value};" for place, value in enumerate(values))
    return _declare_cell(op, 0, len(values), "STORE") + " ".join(writes)


def atomic(op: Operands) -> str:
    """`red` is `atom` without a result. Other blocks run on other host threads, so this must be atomic there too."""
    at = int(op.opcode == "atom")
    (formula,) = (formula for name, formula in _ATOMIC_FORMULAS.items() if op.has(name))
    value = formula.format(a=op.decode("held", op.type), b=op.read(at + 1), c=op.read(-1))
    swap = f"__atomic_compare_exchange_n(cell, &held, {op.encode(value, op.type)}, 0, 5, 5)"
    result = f"{op.elements(0)[0]} = held;" if at else ""
    return f"{_declare_cell(op, at, 1, 'ATOMIC')} {c_integer(op.type)} held = *cell; while (!{swap}); {result}"


def convert_address(op: Operands) -> str:
    """Only shared addresses differ from their generic form."""
    if not op.has("shared"):
        return op.result(op.read(1))
    return op.result(op.read(1, "u32") if op.has("to") else f"SHARED_WINDOW | {op.read(1, 'u32')}")


def fence(op: Operands) -> str:
    return "__sync_synchronize();"


TRANSLATORS = {
    "ld": load,
    "st": store,
    "atom": atomic,
    "red": atomic,
    "cvta": convert_address,
    "membar": fence,
    "fence": fence,
}
