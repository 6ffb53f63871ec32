"""Branches, calls, barriers and the warp-level instructions."""

from tests.emulator.ptx.arithmetic import INTEGER_FORMULAS
from tests.emulator.ptx.operands import Operands, c_integer, c_name


def _exchange(op: Operands, value: str) -> str:
    """The mask of lanes is always the last operand."""
    return f"const Exchange* all = warp_exchange(thread, {op.read(-1, 'u32')}, {value});"


def call(op: Operands) -> str:
    """A function takes the addresses of its result and its parameters, as a kernel does of its arguments."""
    (name,) = (text for text in op.texts if not text.startswith("("))
    if name == "__assertfail":
        return 'stop_with_fault(thread, "fails an assertion");'
    cells = [cell for index, text in enumerate(op.texts) if text != name for cell in op.elements(index)]
    return f"{c_name(name)}(thread, (void*[]){{{', '.join(f'(void*){cell}' for cell in cells)}}});"


def barrier(op: Operands) -> str:
    if op.has("warp"):
        return _exchange(op, "0")
    if len(op.texts) != (3 if op.has("red") else 1):
        raise NotImplementedError("a barrier for a part of the block")
    vote = op.read(-1, "pred") if op.has("red") else 0
    wait = f"u32 threads, votes = block_barrier(thread, {vote}, &threads);"
    if not op.has("red"):
        return wait
    return wait + op.result("votes" if op.has("popc") else "votes == threads" if op.has("and") else "votes > 0")


def shuffle(op: Operands) -> str:
    source = f"shuffle_source(SHUFFLE_{op.modifiers[1]}, thread->laneid, {op.read(2)}, {op.read(3)})"
    value = op.result("all->values[source < 0 ? thread->laneid : source]")
    return f"const int source = {source}; {_exchange(op, op.read(1))} {value} {op.second_result('source >= 0')}"


def vote(op: Operands) -> str:
    outcomes = {"ballot": "ayes", "any": "ayes != 0", "all": "ayes == all->lanes", "uni": "!ayes || ayes == all->lanes"}
    count = "const u32 ayes = lanes_holding(all, 1);"
    return f"{_exchange(op, op.read(1, 'pred'))} {count} {op.result(outcomes[op.modifiers[1]])}"


def match(op: Operands) -> str:
    find = f"{_exchange(op, op.read(1))} const u32 alike = lanes_holding(all, {op.read(1)});"
    if op.has("any"):
        return find + op.result("alike", "u32")
    return find + op.result("alike == all->lanes ? alike : 0", "u32") + op.second_result("alike == all->lanes")


def reduce_over_warp(op: Operands) -> str:
    step = INTEGER_FORMULAS[op.modifiers[1]].format(a="total", b=op.decode("all->values[lane]", op.type))
    return (
        f"{_exchange(op, op.read(1))} {c_integer(op.type)} total = {op.read(1)};"
        f"for (u32 lane = 0; lane < 32; lane++) if (lane != thread->laneid && all->lanes >> lane & 1) total = {step};"
        f"{op.result('total')}"
    )


TRANSLATORS = {
    "bra": lambda op: f"goto {c_name(op.texts[0])};",
    "ret": lambda op: "goto end;",
    "trap": lambda op: 'stop_with_fault(thread, "traps");',
    "call": call,
    "bar": barrier,
    "barrier": barrier,
    "activemask": lambda op: op.result("active_lanes(thread, __COUNTER__)"),
    "shfl": shuffle,
    "vote": vote,
    "match": match,
    "redux": reduce_over_warp,
}
