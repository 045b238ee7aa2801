"""Sets of up to 64 entries of a flat array, as the bits of a whole number.

The compiler vectorises no loop as short as a cell's users or blocks. In a kernel, each of these
functions is a few SIMD instructions without a branch. Bit i stands for `array[first + i]`, and
nothing is read beyond the array's end.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import lower_builtin, type_callable

WORD = 64
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_FLAGS, _INT32S = ir.VectorType(ir.IntType(1), WORD), ir.VectorType(_INT32, WORD)


def bits_below(array: np.ndarray, first: int, limit: Any) -> int:
    """The entries below `limit`, which the array's type must hold exactly."""
    return _packed(array[first : first + WORD] < limit)


def bits_above(array: np.ndarray, first: int, limit: Any) -> int:
    return _packed(array[first : first + WORD] > limit)


def largest_among(array: np.ndarray, first: int, bits: int) -> Any:
    """The largest of these entries of an int32 or float32 array, and at least 0."""
    entries = array[first : first + WORD]
    return entries.max(initial=0, where=bits >> np.arange(entries.size) & 1 > 0)


def count_bits(bits: int) -> int:
    return (int(bits) % 2**WORD).bit_count()


def lowest_bit(bits: int) -> int:
    """The place of the lowest 1, or 64 if there is none."""
    return count_bits(~int(bits) & int(bits) - 1)


def _packed(flags: np.ndarray) -> int:
    return int(np.left_shift(flags, np.arange(flags.size)).sum())


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, signature, name), arguments)


def _on_entries(
    context: Any, builder: Any, signature: Any, arguments: Any, reduce: Callable[[Any], Any]
) -> tuple[Any, Any]:
    """`reduce` of a word's entries, with 0 for those that the array lacks; and the others' bits."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    first = context.cast(builder, arguments[1], signature.args[1], types.int64)
    dtype, left = signature.args[0].dtype, builder.sub(array.nitems, first)
    vector = ir.VectorType(context.get_data_type(dtype), WORD)
    address = builder.bitcast(builder.gep(array.data, [first]), vector.as_pointer())
    # A masked load is dear without AVX-512, so only the last word takes one.
    with builder.if_else(builder.icmp_signed(">=", left, _INT64(WORD))) as (full, last):
        with full:
            whole, whole_block = reduce(builder.load(address, align=4)), builder.block
        with last:
            some = builder.not_(builder.shl(_INT64(-1), left))
            name = f"llvm.masked.load.v{WORD}{dtype.name[0]}{dtype.bitwidth}.p0"
            given = address, _INT32(4), builder.bitcast(some, _FLAGS), vector(None)
            part, part_block = reduce(_call(builder, name, vector, *given)), builder.block
    result, present = builder.phi(whole.type), builder.phi(_INT64)
    for block, value, bits in ((whole_block, whole, _INT64(-1)), (part_block, part, some)):
        result.add_incoming(value, block)
        present.add_incoming(bits, block)
    return result, present


def _is_flat(array: Any, *dtypes: Any) -> bool:
    is_array = isinstance(array, types.Array)
    return is_array and (array.ndim, array.layout) == (1, "C") and array.dtype in dtypes


def _compile_comparison(function: Callable[..., int], sign: str) -> None:
    dtypes = types.int32, types.int64, types.float32, types.float64

    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda array, first, limit: types.int64 if _is_flat(array, *dtypes) else None

    @lower_builtin(function, types.Array, types.Integer, types.Number)
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        dtype = signature.args[0].dtype
        limit = context.cast(builder, arguments[2], signature.args[2], dtype)
        one = builder.insert_element(ir.VectorType(limit.type, WORD)(None), limit, _INT32(0))
        limits = builder.shuffle_vector(one, one, _INT32S(None))
        compare = builder.fcmp_ordered if isinstance(dtype, types.Float) else builder.icmp_signed

        def bits(entries: Any) -> Any:
            return builder.bitcast(compare(sign, entries, limits), _INT64)

        return builder.and_(*_on_entries(context, builder, signature, arguments, bits))


_compile_comparison(bits_below, "<")
_compile_comparison(bits_above, ">")


@type_callable(largest_among)
def _type_largest_among(context: Any) -> Any:
    dtypes = types.int32, types.float32
    return lambda array, first, bits: array.dtype if _is_flat(array, *dtypes) else None


@lower_builtin(largest_among, types.Array, types.Integer, types.Integer)
def _largest_among(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Floats above 0 order as their bits do, and the others' bits are 0 or negative."""
    bits = context.cast(builder, arguments[2], signature.args[2], types.int64)

    def highest(entries: Any) -> Any:
        flags, whole = builder.bitcast(bits, _FLAGS), builder.bitcast(entries, _INT32S)
        chosen = builder.select(flags, whole, _INT32S(None))
        return _call(builder, f"llvm.vector.reduce.smax.v{WORD}i32", _INT32, chosen)

    largest, _ = _on_entries(context, builder, signature, arguments, highest)
    largest = _call(builder, "llvm.smax.i32", _INT32, largest, _INT32(0))
    return builder.bitcast(largest, context.get_value_type(signature.return_type))


@type_callable(count_bits)
@type_callable(lowest_bit)
def _type_count(context: Any) -> Any:
    return lambda bits: types.int64 if bits == types.int64 else None


@lower_builtin(count_bits, types.int64)
def _count_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


@lower_builtin(lowest_bit, types.int64)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], ir.IntType(1)(0))
