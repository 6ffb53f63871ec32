"""Machine instructions that numba does not offer: prefetch, atomics and raw bits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gpugraph.cpu.primitives.numba_hooks import Compiled

if TYPE_CHECKING:
    from llvmlite.ir import IRBuilder as Builder
    from numba.types import Type

    Context: TypeAlias = Any  # numba's public API names neither of these two
    Signature: TypeAlias = Any
    Values: TypeAlias = Sequence[ir.Value]
    Lowering: TypeAlias = tuple[Signature, Callable[..., ir.Value | None]]  # a signature, and what emits its code

_FLAG, _POINTER = ir.IntType(1), ir.IntType(8).as_pointer()

AHEAD = 16  # how many items ahead to prefetch: enough to cover a trip to memory
BATCH = 256  # items whose cache lines are requested together before any is used


def _address(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
    """The address of `array[index]`, from the first two arguments. The index is flat and unchecked."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def instruction(typing: Callable[..., Lowering]) -> Compiled:
    return intrinsic(typing)


@instruction
def prefetch(typing_context: Context, array: Type, index: Type) -> Lowering:
    """Start loading `array[index]`. An index out of range does no harm."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        word = ir.IntType(32)
        pointer = builder.bitcast(_address(context, builder, signature, arguments), _POINTER)
        function_type = ir.FunctionType(ir.VoidType(), [_POINTER, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=function_type)
        builder.call(function, [pointer, word(0), word(3), word(1)])

    return types.void(array, types.int64), generate


@instruction
def load(typing_context: Context, array: Type, index: Type) -> Lowering:
    """Read `array[index]`, which another thread may be writing, as an int64."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        address = _address(context, builder, signature, arguments)
        value = builder.load_atomic(address, "monotonic", array.dtype.bitwidth // 8)
        return context.cast(builder, value, array.dtype, types.int64)

    return types.int64(array, types.int64), generate


@instruction
def store(typing_context: Context, array: Type, index: Type, value: Type) -> Lowering:
    """Write `array[index]`, which another thread may be reading."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store_atomic(arguments[2], address, "monotonic", array.dtype.bitwidth // 8)

    return types.void(array, types.int64, array.dtype), generate


@instruction
def compare_and_swap(typing_context: Context, array: Type, index: Type, expected: Type, value: Type) -> Lowering:
    """Set `array[index]` to `value` if it still holds `expected`, and tell whether it did."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        address = _address(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(address, arguments[2], arguments[3], "monotonic"), 1)

    return types.boolean(array, types.int64, array.dtype, array.dtype), generate


@instruction
def fetch_and_add(typing_context: Context, array: Type, index: Type, amount: Type) -> Lowering:
    """Add to `array[index]`, and return what it held."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        return builder.atomic_rmw("add", _address(context, builder, signature, arguments), arguments[2], "monotonic")

    return array.dtype(array, types.int64, array.dtype), generate


@instruction
def as_integer(typing_context: Context, value: Type) -> Lowering:
    """An int64 of what a function has returned, with 0 for None."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        return ir.IntType(64)(0) if value == types.none else context.cast(builder, arguments[0], value, types.int64)

    return types.int64(value), generate


@instruction
def atomic_lower(typing_context: Context, array: Type, index: Type, value: Type) -> Lowering:
    """Lower `array[index]` to `value`, and tell whether it was greater. Neither is negative; they may be floats."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        word = ir.IntType(array.dtype.bitwidth)
        address = builder.bitcast(_address(context, builder, signature, arguments), word.as_pointer())
        bits = builder.bitcast(arguments[2], word)
        return builder.icmp_unsigned("<", bits, builder.atomic_rmw("umin", address, bits, "monotonic"))

    return types.boolean(array, types.int64, array.dtype), generate


@instruction
def load_word(typing_context: Context, array: Type, index: Type) -> Lowering:
    """The eight bytes from `array[index]` on, as a little-endian int64."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.int64(array, types.int64), generate


@instruction
def trailing_zeros(typing_context: Context, word: Type) -> Lowering:
    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        return builder.cttz(arguments[0], _FLAG(0))

    return types.int64(types.int64), generate


@instruction
def shift_right(typing_context: Context, word: Type, count: Type) -> Lowering:
    """A shift of an int64 that brings in zeros."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        return builder.lshr(*arguments)

    return types.int64(types.int64, types.int64), generate


@instruction
def smaller(typing_context: Context, first: Type, second: Type) -> Lowering:
    """The lesser of two int64 that are not negative. LLVM may turn `min` into a branch, which would mispredict."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        difference = builder.sub(*arguments)
        return builder.add(arguments[1], builder.and_(difference, builder.ashr(difference, ir.IntType(64)(63))))

    return types.int64(types.int64, types.int64), generate


@instruction
def either(typing_context: Context, condition: Type, chosen: Type, otherwise: Type) -> Lowering:
    """`chosen if condition else otherwise`, marked so that LLVM does not make a branch of it."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        value = builder.select(*arguments)
        value.set_metadata("unpredictable", builder.module.add_metadata([]))
        return value

    kind = typing_context.unify_types(chosen, otherwise)
    return kind(types.boolean, kind, kind), generate


@instruction
def unlikely(typing_context: Context, condition: Type) -> Lowering:
    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        function = builder.module.declare_intrinsic("llvm.expect.i1", fnty=ir.FunctionType(_FLAG, [_FLAG, _FLAG]))
        return builder.call(function, [arguments[0], _FLAG(0)])

    return types.boolean(types.boolean), generate


@instruction
def store_word(typing_context: Context, array: Type, index: Type, word: Type) -> Lowering:
    """Write a little-endian int64 to the eight bytes from `array[index]` on."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)

    return types.void(array, types.int64, types.int64), generate


@instruction
def count_ones(typing_context: Context, word: Type) -> Lowering:
    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@instruction
def non_digits(typing_context: Context, array: Type, index: Type) -> Lowering:
    """A bit for each of the 32 bytes from `array[index]` on, set if that is not one of 0 to 9."""

    def generate(context: Context, builder: Builder, signature: Signature, arguments: Values) -> ir.Value:
        vector, address = ir.VectorType(ir.IntType(8), 32), _address(context, builder, signature, arguments)
        values = builder.sub(builder.load(builder.bitcast(address, vector.as_pointer()), align=1), vector([48] * 32))
        flags = builder.icmp_unsigned(">", values, vector([9] * 32))
        return builder.zext(builder.bitcast(flags, ir.IntType(32)), ir.IntType(64))

    return types.int64(array, types.int64), generate
