"""WMMA on 16 by 16 tiles of signed bytes.

A fragment's layout is the hardware's secret, so any will do here: lanes 2r and 2r + 1 hold the halves of line r. That
is a row of A or of the sums, and a column of B.
"""

from tests.emulator.ptx.operands import Operands

_KNOWN = {
    "load.a.sync.aligned.row.m16n16k16.s8",
    "load.b.sync.aligned.col.m16n16k16.s8",
    "mma.sync.aligned.row.col.m16n16k16.s32.s8.s8.s32",
    "store.d.sync.aligned.row.m16n16k16.s32",
}


def _own_half(op: Operands, index: int, size: int) -> str:
    """Statements that give `half` the address of this lane's 8 cells of `size` bytes. All lanes must name one tile."""
    address, stride = op.bits(op.texts[index].strip("[]")), op.read(-1, "u32")
    return (
        f"if (lanes_holding(warp_exchange(thread, ~0u, {address}), {address}) != ~0u || {address} % 32)"
        '    stop_with_fault(thread, "names a tile that is misaligned, or not that of its whole warp");'
        f"const u64 half = {address} + {size} * (thread->laneid / 2 * {stride} + thread->laneid % 2 * 8);"
    )


def _load(op: Operands) -> str:
    low, high = op.elements(0)
    read = 'const u64 bytes = *(volatile u64*)global_cell(thread, half, 8, "reads", LOAD);'
    return f"{_own_half(op, 1, 1)} {read} {low} = (u32)bytes; {high} = bytes >> 32;"


def _store(op: Operands) -> str:
    writes = (
        f'*(volatile u32*)global_cell(thread, half + {4 * place}, 4, "writes", STORE) = {value};'
        for place, value in enumerate(op.elements(1))
    )
    return _own_half(op, 0, 4) + " ".join(writes)


def _multiply(op: Operands) -> str:
    a, b = ("*warp_exchange(thread, ~0u, (u32){} | (u64){} << 32)".format(*op.elements(index)) for index in (1, 2))
    sums = (
        f"{target} = (u32)({start} + line_product(&a, thread->laneid / 2, &b, thread->laneid % 2 * 8 + {place}));"
        for place, (target, start) in enumerate(zip(op.elements(0), op.elements(3), strict=True))
    )
    return f"const Exchange a = {a}, b = {b}; " + " ".join(sums)


def wmma(op: Operands) -> str:
    if ".".join(op.modifiers) not in _KNOWN:
        raise NotImplementedError(f"the emulator does not know the instruction 'wmma.{'.'.join(op.modifiers)}'")
    return {"load": _load, "store": _store, "mma": _multiply}[op.modifiers[0]](op)


TRANSLATORS = {"wmma": wmma}
