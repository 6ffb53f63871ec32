"""Products of 8-bit vectors, a few by 64 at a time in registers, with VNNI instructions or else with AVX2.

A panel holds 16 vectors: the first four bytes of each, then their next four, and so on. One instruction multiplies four
unsigned bytes of a query with four signed ones in each lane, and adds all to that lane's sum.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types

from gpugraph.cpu.primitives.intrinsics import instruction

if TYPE_CHECKING:
    from gpugraph.cpu.primitives.intrinsics import Builder, Context, Lowering, Signature, Type, Values

_BYTE, _WORD, _INDEX, _FLOAT = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.FloatType()


class Multiplier(NamedTuple):
    name: str  # LLVM's for the feature
    lanes: int  # the sums in one register
    rows: int  # the queries whose sums fit in the registers
    greatest: int  # of a signed byte. Its unsigned partner is at most 128 more


# AVX2 adds each two products in 16 bits, which 2 * 79 * (128 + 79) just fits.
MULTIPLIERS = Multiplier("avx512vnni", 16, 6, 127), Multiplier("avxvnni", 8, 6, 127), Multiplier("avx2", 8, 5, 79)
PORTABLE = Multiplier("", 8, 6, 127)  # slow, and only for those who ask for this method by name


@cache
def multiplier() -> Multiplier:
    """The best that the processor has, for which numba compiles."""
    stated = numba.config.CPU_FEATURES
    features = (llvm.get_host_cpu_features().flatten() if stated is None else stated).split(",")
    return next((each for each in MULTIPLIERS if f"+{each.name}" in features), PORTABLE)


ROWS, COLUMNS = multiplier().rows, 64


class _Emitter:
    def __init__(self, builder: Builder) -> None:
        self.builder, self.lanes = builder, multiplier().lanes
        self.words, self.floats = ir.VectorType(_WORD, self.lanes), ir.VectorType(_FLOAT, self.lanes)

    def cell(self, base: ir.Value, kind: ir.Type, *offsets: ir.Value | int) -> ir.Value:
        """The offsets are in bytes."""
        address = self.builder.bitcast(base, _BYTE.as_pointer())
        for offset in offsets:
            address = self.builder.gep(address, [_INDEX(offset) if isinstance(offset, int) else offset])
        return self.builder.bitcast(address, kind.as_pointer())

    def load(self, base: ir.Value, kind: ir.Type, *offsets: ir.Value | int) -> ir.Value:
        return self.builder.load(self.cell(base, kind, *offsets), align=4)

    def spread(self, value: ir.Value) -> ir.Value:
        one = self.builder.insert_element(ir.VectorType(value.type, self.lanes)(ir.Undefined), value, _WORD(0))
        return self.builder.shuffle_vector(one, one, self.words(None))

    def call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        kind = ir.FunctionType(result, [each.type for each in arguments])
        return self.builder.call(self.builder.module.declare_intrinsic(f"llvm.x86.{name}", fnty=kind), arguments)

    def add_products(self, sums: ir.Value, unsigned: ir.Value, signed: ir.Value) -> ir.Value:
        builder = self.builder
        if multiplier().name.endswith("vnni"):
            return self.call(f"avx512.vpdpbusd.{32 * self.lanes}", self.words, sums, unsigned, signed)
        if multiplier().name == "avx2":
            halves = ir.VectorType(ir.IntType(16), 16)
            as_bytes = [builder.bitcast(each, ir.VectorType(_BYTE, 32)) for each in (unsigned, signed)]
            pairs = self.call("avx2.pmadd.ub.sw", halves, *as_bytes)
            return builder.add(sums, self.call("avx2.pmadd.wd", self.words, pairs, halves([1] * 16)))
        for shift in (24, 16, 8, 0):
            ours = builder.lshr(builder.shl(unsigned, self.spread(_WORD(shift))), self.spread(_WORD(24)))
            theirs = builder.ashr(builder.shl(signed, self.spread(_WORD(shift))), self.spread(_WORD(24)))
            sums = builder.add(sums, builder.mul(ours, theirs))
        return sums

    def sums(
        self, queries: ir.Value, panels: ir.Value, depth: ir.Value, columns: range, starts: list[ir.Value]
    ) -> dict[tuple[int, int], ir.Value]:
        """For each row, and each first column of a register. `depth` is a vector's bytes, a positive multiple of 4."""
        builder = self.builder
        rows = [builder.mul(depth, _INDEX(row)) for row in range(ROWS)]
        places = {
            each: builder.add(builder.mul(depth, _INDEX(each & -16)), _INDEX(4 * (each & 15))) for each in columns
        }
        before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        byte, held = builder.phi(_INDEX), {cell: builder.phi(self.words) for cell in product(range(ROWS), columns)}
        theirs = {each: self.load(panels, self.words, places[each], builder.mul(byte, _INDEX(16))) for each in columns}
        totals: dict[tuple[int, int], ir.Value] = {}
        for row in range(ROWS):
            ours = self.spread(self.load(queries, _WORD, rows[row], byte))
            totals |= {(row, each): self.add_products(held[row, each], ours, theirs[each]) for each in columns}
        following = builder.add(byte, _INDEX(4))
        for variable, first, later in [
            (byte, _INDEX(0), following),
            *((held[cell], starts[columns.index(cell[1])], totals[cell]) for cell in held),
        ]:
            variable.add_incoming(first, before)
            variable.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", following, depth), loop, after)
        builder.position_at_end(after)
        return totals


@instruction
def products_within(
    typing_context: Context, queries: Type, asks: Type, panels: Type, terms: Type, sums: Type, masks: Type
) -> Lowering:
    """Multiply the first `ROWS` rows of `queries` with four panels, and tell whether any pair passes its test.

    `terms` has five rows of 64 cells: the floats step, error and base, and the integers start and group. `asks` has
    four cells for each query: the floats a, b and c, and its group. A pair's sum is its product added to `start`. It
    passes if the groups differ, and base + a * step * sum + b * error <= c. `masks` gets each query's 64 outcomes.
    """

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        arrays = [
            context.make_array(kind)(context, builder, each)
            for kind, each in zip(signature.args, arguments, strict=True)
        ]
        queries, asks, panels, terms, sums, masks = (array.data for array in arrays)
        emit, depth, outcomes = _Emitter(builder), builder.extract_value(arrays[0].shape, 1), [_INDEX(0)] * ROWS
        across, fused = COLUMNS if emit.lanes == 16 else 2 * emit.lanes, ["contract"]  # as many as the registers hold

        def term(number: int, column: int) -> ir.Value:
            return emit.load(terms, emit.floats if number < 3 else emit.words, 4 * (COLUMNS * number + column))

        def ask(row: int, number: int) -> ir.Value:
            return emit.spread(emit.load(asks, _FLOAT if number < 3 else _WORD, 4 * (4 * row + number)))

        for first in range(0, COLUMNS, across):
            columns = range(first, first + across, emit.lanes)
            totals = emit.sums(queries, panels, depth, columns, [term(3, each) for each in columns])
            for (row, column), total in totals.items():
                builder.store(total, emit.cell(sums, emit.words, 4 * (COLUMNS * row + column)), align=4)
                value = term(2, column)
                scaled = builder.fmul(builder.sitofp(total, emit.floats), term(0, column))
                for number, factor in enumerate((scaled, term(1, column))):
                    value = builder.fadd(value, builder.fmul(ask(row, number), factor, flags=fused), flags=fused)
                is_near = builder.fcmp_ordered("<=", value, ask(row, 2))
                passes = builder.and_(is_near, builder.icmp_signed("!=", term(4, column), ask(row, 3)))
                bits = builder.zext(builder.bitcast(passes, ir.IntType(emit.lanes)), _INDEX)
                outcomes[row] = builder.or_(outcomes[row], builder.shl(bits, _INDEX(column)))
        any_passes = _INDEX(0)
        for row, outcome in enumerate(outcomes):
            builder.store(outcome, emit.cell(masks, _INDEX, 8 * row))
            any_passes = builder.or_(any_passes, outcome)
        return builder.icmp_unsigned("!=", any_passes, _INDEX(0))

    return types.boolean(queries, asks, panels, terms, sums, masks), generate
