"""The tensor cores' products of signed bytes, with the cells in the lanes that PTX prescribes.

Four lanes in a row hold a line of 16 bytes, which is a row of A or a column of B. They hold that row of the sums too.
"""

from tests.emulator.ptx.operands import Operands

# For each shape: how many blocks of 8 rows A has, and how many of 16 columns.
_SHAPES = {"sync.aligned.m8n8k16.row.col.s32.s8.s8.s32": (1, 1), "sync.aligned.m16n8k32.row.col.s32.s8.s8.s32": (2, 2)}


def _exchange(name: str, registers: list[str]) -> str:
    packed = " | ".join(f"(u64)(u32){register} << {32 * half}" for half, register in enumerate(registers))
    return f"const Exchange {name} = *warp_exchange(thread, ~0u, {packed});"


def multiply_matrices(op: Operands) -> str:
    if (shape := ".".join(op.modifiers)) not in _SHAPES:
        raise NotImplementedError(f"the emulator does not know the instruction 'mma.{shape}'")
    down, deep = _SHAPES[shape]
    statements = [_exchange("b", op.elements(2))]
    statements += [_exchange(f"a{block}", op.elements(1)[block::down]) for block in range(down)]
    for cell, start in enumerate(op.elements(3)):
        column = f"thread->laneid % 4 * 2 + {cell % 2}"
        product = f"line_product(&a{cell // 2}, thread->laneid / 4, &b, {column}, {4 * deep})"
        statements.append(f"const u32 sum{cell} = {start} + {product};")
    return " ".join([*statements, *(f"{target} = sum{cell};" for cell, target in enumerate(op.elements(0)))])


TRANSLATORS = {"mma": multiply_matrices}
