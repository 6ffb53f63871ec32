"""Vector instructions on 16 values at once. LLVM splits each vector into as many registers as the processor needs.

A panel holds the coordinates of 16 points: their 16 first coordinates, then their 16 second ones, and so on. So the
coordinates of one point stand 16 apart. Every offset here is flat and unchecked.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from llvmlite import ir
from numba import types

from gpugraph.cpu.primitives.intrinsics import instruction

if TYPE_CHECKING:
    from gpugraph.cpu.primitives.intrinsics import Builder, Context, Lowering, Signature, Type, Values

LANES = 16
TILE_ROWS = 4  # whose sums, with a row of the panel, just fit the 16 registers of AVX2

_INDEX = ir.IntType(64)


class _Emitter:
    """An array among the arguments is named by its place. The argument after it is its offset."""

    def __init__(self, context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        self.builder, self.arguments, self._context, self._types = builder, arguments, context, signature.args
        self.vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)

    def _cell(self, array: int, *offsets: ir.Value) -> ir.Value:
        address = self._context.make_array(self._types[array])(self._context, self.builder, self.arguments[array]).data
        for offset in offsets:
            address = self.builder.gep(address, [offset])
        return address

    def load(self, array: int, *offsets: ir.Value) -> ir.Value:
        return self.builder.load(self.builder.bitcast(self._cell(array, *offsets), self.vector.as_pointer()), align=4)

    def store(self, value: ir.Value, array: int, *offsets: ir.Value) -> None:
        self.builder.store(value, self.builder.bitcast(self._cell(array, *offsets), self.vector.as_pointer()), align=4)

    def spread(self, value: ir.Value) -> ir.Value:
        one = self.builder.insert_element(self.vector(ir.Undefined), value, ir.IntType(32)(0))
        return self.builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

    def load_spread(self, array: int, *offsets: ir.Value) -> ir.Value:
        return self.spread(self.builder.load(self._cell(array, *offsets)))

    def pick(self, comparison: str, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.select(self.builder.fcmp_ordered(comparison, a, b), a, b)

    def mask_at_most(self, values: ir.Value, limits: ir.Value) -> ir.Value:
        flags = self.builder.fcmp_ordered("<=", values, limits)
        return self.builder.zext(self.builder.bitcast(flags, ir.IntType(LANES)), _INDEX)

    def sums_of_squares(
        self, dimensions: ir.Value, count: int, differences: Callable[[ir.Value], list[ir.Value]], may_fuse: bool
    ) -> list[ir.Value]:
        """`differences` gives that many vectors for the offset of a dimension. There is at least one dimension."""
        builder, flags = self.builder, ["contract"] if may_fuse else []
        before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        dimension, sums = builder.phi(_INDEX), [builder.phi(self.vector) for _ in range(count)]
        squares = [builder.fmul(each, each, flags=flags) for each in differences(builder.mul(dimension, _INDEX(LANES)))]
        totals = [builder.fadd(total, square, flags=flags) for total, square in zip(sums, squares, strict=True)]
        following = builder.add(dimension, _INDEX(1))
        for variable, later in zip([dimension, *sums], [following, *totals], strict=True):
            variable.add_incoming(variable.type(None), before)
            variable.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", following, dimensions), loop, after)
        builder.position_at_end(after)
        return totals


@instruction
def squares_to_point(
    typing_context: Context, panels: Type, panel: Type, point: Type, dimensions: Type, squares: Type
) -> Lowering:
    """The squared distances from a panel's points to one other, summed in order and with no fused multiply-add."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        emit = _Emitter(context, builder, signature, arguments)

        def differences(step: ir.Value) -> list[ir.Value]:
            return [builder.fsub(emit.load(0, arguments[1], step), emit.load_spread(0, arguments[2], step))]

        emit.store(*emit.sums_of_squares(arguments[3], 1, differences, may_fuse=False), 4)

    return types.void(panels, types.int64, types.int64, types.int64, squares), generate


@instruction
def squares_to_box(
    typing_context: Context,
    lows: Type,
    highs: Type,
    panel: Type,
    box_lows: Type,
    box_highs: Type,
    box: Type,
    dimensions: Type,
    squares: Type,
) -> Lowering:
    """The same from a panel of boxes to one box. Rounding is monotonic, so no two points in them are nearer."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        emit, panel, box = _Emitter(context, builder, signature, arguments), arguments[2], arguments[5]

        def gaps(step: ir.Value) -> list[ir.Value]:
            above = builder.fsub(emit.load(0, panel, step), emit.load_spread(4, box, step))
            below = builder.fsub(emit.load_spread(3, box, step), emit.load(1, panel, step))
            return [emit.pick(">", emit.pick(">", above, below), emit.vector(None))]

        emit.store(*emit.sums_of_squares(arguments[6], 1, gaps, may_fuse=False), 7)

    return types.void(lows, highs, types.int64, box_lows, box_highs, types.int64, types.int64, squares), generate


@instruction
def lanes_within(typing_context: Context, values: Type, limits: Type) -> Lowering:
    """A bit for each of 16 values, set if it is at most its limit. There is one limit for all, or an array of 16."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        emit = _Emitter(context, builder, signature, arguments)
        is_array = isinstance(limits, types.Array)
        return emit.mask_at_most(emit.load(0), emit.load(1) if is_array else emit.spread(arguments[1]))

    return types.int64(values, limits if isinstance(limits, types.Array) else values.dtype), generate


@instruction
def tile_within(
    typing_context: Context,
    panels: Type,
    panel: Type,
    first_point: Type,
    dimensions: Type,
    limits: Type,
    first_limit: Type,
    squares: Type,
    least: Type,
) -> Lowering:
    """The squared distances from 4 neighbouring points to a panel's 16, with a bit for each that is within its limit.

    They go to `squares`, and lower the 16 values of `least`. Their rounding differs between processors.
    """

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        emit, rows = _Emitter(context, builder, signature, arguments), list(map(_INDEX, range(TILE_ROWS)))

        def differences(step: ir.Value) -> list[ir.Value]:
            theirs = emit.load(0, arguments[1], step)
            return [builder.fsub(theirs, emit.load_spread(0, arguments[2], step, row)) for row in rows]

        mask, smallest = _INDEX(0), emit.load(7)
        for row, sums in enumerate(emit.sums_of_squares(arguments[3], TILE_ROWS, differences, may_fuse=True)):
            emit.store(sums, 6, _INDEX(row * LANES))
            within = emit.mask_at_most(sums, emit.load_spread(4, arguments[5], rows[row]))
            mask, smallest = builder.or_(mask, builder.shl(within, _INDEX(row * LANES))), emit.pick("<", sums, smallest)
        emit.store(smallest, 7)
        return mask

    return types.int64(panels, types.int64, types.int64, types.int64, limits, types.int64, squares, least), generate
