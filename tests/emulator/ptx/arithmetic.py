"""Instructions that compute on registers. Each function gives C statements."""

from tests.emulator.ptx.operands import Operands

# Of the instruction's type: `a`, `b` and `c` are the inputs, `w` is the width, and `n` is `b` as a count.
INTEGER_FORMULAS = {
    "add": "{a} + {b}",
    "sub": "{a} - {b}",
    "div": "{b} ? (s128){a} / {b} : -1",
    "rem": "{b} ? (s128){a} % {b} : -1",
    "min": "{a} < {b} ? {a} : {b}",
    "max": "{a} > {b} ? {a} : {b}",
    "neg": "-{a}",
    "abs": "{a} < 0 ? -{a} : {a}",
    "and": "{a} & {b}",
    "or": "{a} | {b}",
    "xor": "{a} ^ {b}",
    "not": "~{a}",
    "shl": "{n} < {w} ? (u64){a} << {n} : 0",
    "shr": "{n} < {w} ? {a} >> {n} : -({a} < 0)",
    "popc": "__builtin_popcountll({a})",
    "clz": "{a} ? __builtin_clzll({a}) - (64 - {w}) : {w}",
    "brev": "reverse_bits({a}, {w})",
}
FLOAT_FORMULAS = {
    **{name: INTEGER_FORMULAS[name] for name in ("add", "sub", "neg")},
    "mul": "{a} * {b}",
    "div": "{a} / {b}",
    "rcp": "1 / {a}",
    "fma": "_Generic({a}, float: fmaf, double: fma)({a}, {b}, {c})",
    "min": "fmin({a}, {b})",
    "max": "fmax({a}, {b})",
    "abs": "fabs({a})",
    "sqrt": "sqrt({a})",
    "copysign": "copysign({b}, {a})",
}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_UNSIGNED_COMPARISONS = {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
_ROUNDING_TO_INTEGER = {"rni": "nearbyint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}


def by_formula(op: Operands) -> str:
    formula = (FLOAT_FORMULAS if op.is_float else INTEGER_FORMULAS)[op.opcode]
    inputs = dict(zip("abc", map(op.read, range(1, len(op.texts))), strict=False))
    return op.result(formula.format(**inputs, w=op.width, n=op.read(-1, "u32")))


def multiply(op: Operands) -> str:
    if op.is_float:
        return by_formula(op)
    doubled = f"{op.type[0]}{2 * op.width}"
    result_type = doubled if op.has("wide") else op.type
    product = f"(({doubled}){op.read(1)} * {op.read(2)} >> {op.width if op.has('hi') else 0})"
    return op.result(f"{product} + {op.read(3, result_type)}" if op.opcode == "mad" else product, result_type)


def move(op: Operands) -> str:
    """Also packs a vector into a register, or unpacks one."""
    targets, sources = op.elements(0), op.elements(1)
    if op.type == "pred":
        return op.result(sources[0])
    width = op.width // max(len(targets), len(sources))
    packed = " | ".join(f"(u64)(u{width}){source} << {place * width}" for place, source in enumerate(sources))
    if len(targets) == 1:
        return f"{targets[0]} = {packed};"
    parts = (f"{target} = (u{width})(whole >> {place * width});" for place, target in enumerate(targets))
    return f"const u64 whole = {sources[0]}; {' '.join(parts)}"


def convert(op: Operands) -> str:
    target, source = op.modifiers[-2:]
    value = op.read(1, source)
    for modifier, function in _ROUNDING_TO_INTEGER.items():
        if op.has(modifier):
            value = f"{function}({value})"
    if source.startswith("f") and not target.startswith("f"):
        magnitude = f"((s128)1 << {int(target[1:]) - target.startswith('s')})"
        value = f"saturate({value}, {'-' + magnitude if target.startswith('s') else 0}, {magnitude} - 1)"
    return op.result(value, target)


def compare(op: Operands) -> str:
    test, a, b = op.modifiers[0], op.read(1), op.read(2)
    if len(op.texts) > 3:
        raise NotImplementedError("a comparison joined with a predicate")
    unordered = f"isunordered({a}, {b})"
    if not op.is_float:
        truth = f"{a} {(_COMPARISONS | _UNSIGNED_COMPARISONS)[test]} {b}"
    elif test in ("nan", "num"):
        truth = unordered if test == "nan" else f"!{unordered}"
    else:
        truth = f"{unordered} ? {int(test.endswith('u'))} : {a} {_COMPARISONS[test[:2]]} {b}"
    return op.result(truth, "pred") + op.second_result(f"!({truth})")


def select(op: Operands) -> str:
    return f"{op.elements(0)[0]} = {op.read(3, 'pred')} ? {op.elements(1)[0]} : {op.elements(2)[0]};"


def funnel_shift(op: Operands) -> str:
    pair, count = f"((u64){op.read(2)} << 32 | {op.read(1)})", op.read(3)
    count = f"({count} % 32)" if op.has("wrap") else f"({count} < 32 ? {count} : 32)"
    return op.result(f"{pair} << {count} >> 32" if op.has("l") else f"{pair} >> {count}")


def find_top_bit(op: Operands) -> str:
    value = f"(u64)({op.read(1)} < 0 ? ~{op.read(1)} : {op.read(1)})"
    top = f"(63 - __builtin_clzll({value}))"
    return op.result(f"!{value} ? -1 : {f'{op.width - 1} - {top}' if op.has('shiftamt') else top}", "u32")


def extract_field(op: Operands) -> str:
    return op.result(f"extract_field({op.read(1)}, {op.read(2)}, {op.read(3)}, {int(op.type.startswith('s'))})")


def insert_field(op: Operands) -> str:
    return op.result(f"insert_field({', '.join(map(op.read, range(1, 5)))})")


def permute_bytes(op: Operands) -> str:
    return op.result(f"permute_bytes({', '.join(map(op.read, range(1, 4)))})")


TRANSLATORS = dict.fromkeys([*INTEGER_FORMULAS, *FLOAT_FORMULAS], by_formula) | {
    "mul": multiply,
    "mad": multiply,
    "mov": move,
    "cvt": convert,
    "setp": compare,
    "selp": select,
    "shf": funnel_shift,
    "bfind": find_top_bit,
    "bfe": extract_field,
    "bfi": insert_field,
    "prmt": permute_bytes,
}
