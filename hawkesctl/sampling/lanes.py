"""Lanes: a SIMD value of WIDTH numbers, usually one for each path, that arithmetic treats as one.

Code written with lanes reads as scalar mathematics, and is vectorised by construction. LLVM splits
each operation over whatever vector registers the processor has. There are three kinds:

- Doubles have `+ - * /` and `< <= > >=`. They have no unary minus, so write `0.0 - x`.
- Masks come from comparisons, and have `&` and `|`. Lanes cannot branch separately, so use `where`
  to choose a value, and `any_lane` to skip work or to end a loop.
- 64-bit words have `& | << >>`.

A scalar may stand on either side of an operator. This loop takes the square root of the positive
entries of an array whose size is a multiple of WIDTH:

    for row in range(values.size // WIDTH):
        x = load(values, row)
        store(values, row, where(x > 0.0, sqrt(x), x))

Only compiled code can call the functions here, apart from `aligned_zeros`, and it leaves out their
first parameter, `typing_context`. `lanes_type` explains how they are defined.
"""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from hawkesctl.arrays import Floats
from hawkesctl.sampling.lanes_type import (
    LANE_INDEX,
    MASK,
    REALS,
    WIDTH,
    WORD_BYTES,
    WORDS,
    Definition,
    LanesType,
    as_vector,
)

Lanes = Any  # For annotations: WIDTH doubles, words or booleans, which exist only in compiled code.

_CACHE_LINE_BYTES = 64


def aligned_zeros(*shape: int) -> Floats:
    """Returns an array of zeros that starts on a cache line, so that no vector straddles two."""
    padded = np.zeros(math.prod(shape) + _CACHE_LINE_BYTES // WORD_BYTES)
    # This is quicker than `padded.ctypes.data`.
    address = ctypes.addressof(ctypes.c_char.from_buffer(padded.data))
    offset = -address % _CACHE_LINE_BYTES
    return np.ndarray(shape, float, padded, offset)


def _elementwise_function(llvm_name: str) -> Any:
    """Returns an intrinsic that applies one of LLVM's functions of a double to each lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        vector_type = arguments[0].type
        function_type = ir.FunctionType(vector_type, [vector_type])
        name = f"llvm.{llvm_name}.v{WIDTH}f64"
        return builder.call(get_or_insert_function(builder.module, function_type, name), arguments)

    return intrinsic(lambda typing_context, x: (REALS(REALS), lower))


def _bit_cast(from_type: LanesType, to_type: LanesType) -> Any:
    """Returns an intrinsic that reads the bits of each lane as another type."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return builder.bitcast(arguments[0], context.get_value_type(to_type))

    return intrinsic(lambda typing_context, x: (to_type(from_type), lower))


sqrt = _elementwise_function("sqrt")
floor = _elementwise_function("floor")
absolute = _elementwise_function("fabs")
as_words = _bit_cast(REALS, WORDS)
as_reals = _bit_cast(WORDS, REALS)


@intrinsic
def wrapping_add(typing_context: Any, left: LanesType, right: types.Type) -> Definition:
    """Adds words modulo 2^64. The right operand may be a scalar."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        right_vector = as_vector(context, builder, arguments[1], right, WORDS)
        return builder.add(arguments[0], right_vector)

    return WORDS(WORDS, right), lower


@intrinsic
def broadcast(typing_context: Any, number: types.Number) -> Definition:
    """Broadcasts a number to every lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return as_vector(context, builder, arguments[0], number, REALS)

    return REALS(number), lower


@intrinsic
def where(
    typing_context: Any, mask: LanesType, if_true: types.Type, if_false: types.Type
) -> Definition:
    """Chooses between two values in each lane, as `np.where` does. Either may be a scalar."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        true_vector = as_vector(context, builder, arguments[1], if_true, REALS)
        false_vector = as_vector(context, builder, arguments[2], if_false, REALS)
        return builder.select(arguments[0], true_vector, false_vector)

    return REALS(MASK, if_true, if_false), lower


@intrinsic
def any_lane(typing_context: Any, mask: LanesType) -> Definition:
    """Returns whether the mask is true in at least one lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(MASK), lower


@intrinsic
def bitmask(typing_context: Any, mask: LanesType) -> Definition:
    """Returns the mask as an integer, whose bit i is set if lane i is true."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(MASK), lower


@intrinsic
def lowest_set_bit(typing_context: Any, bits: types.Integer) -> Definition:
    """Returns the position of an integer's lowest set bit. For a mask, that is its first lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        is_undefined_at_zero = ir.IntType(1)(0)
        return builder.cttz(arguments[0], is_undefined_at_zero)

    return types.int64(types.int64), lower


@intrinsic
def lane(typing_context: Any, lanes: LanesType, index: types.Integer) -> Definition:
    """Returns the number in one lane."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        vector, position = arguments
        return builder.extract_element(vector, position)

    return types.float64(REALS, types.intp), lower


@intrinsic
def with_lane(
    typing_context: Any, lanes: LanesType, index: types.Integer, number: types.Number
) -> Definition:
    """Returns a copy of the lanes in which one is replaced by a number."""

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        vector, position, scalar = arguments
        return builder.insert_element(vector, scalar, position)

    return REALS(REALS, types.intp, types.float64), lower


def _row_address(
    context: Any, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value, row: ir.Value
) -> ir.Value:
    """Emits the address of `array.flat[row * WIDTH]`, as a pointer to a vector."""
    data = context.make_array(array_type)(context, builder, array).data
    address = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    vector_type = context.get_value_type(LanesType(array_type.dtype))
    return builder.bitcast(address, vector_type.as_pointer())


@intrinsic
def load(typing_context: Any, array: types.Array, row: types.Integer) -> Definition | None:
    """Returns `array.flat[row * WIDTH : (row + 1) * WIDTH]` as lanes, and checks no bounds.

    The array may have any shape, but must be C-contiguous.
    """
    if array.layout != "C":
        return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        address = _row_address(context, builder, array, arguments[0], arguments[1])
        vector_type = context.get_value_type(signature.return_type)
        return builder.load(address, align=WORD_BYTES, typ=vector_type)

    return LanesType(array.dtype)(array, types.intp), lower


@intrinsic
def store(
    typing_context: Any, array: types.Array, row: types.Integer, lanes: LanesType
) -> Definition | None:
    """Writes lanes where `load` would read them, and checks no bounds."""
    if array.layout != "C":
        return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        address = _row_address(context, builder, array, arguments[0], arguments[1])
        builder.store(arguments[2], address, align=WORD_BYTES)
        return context.get_dummy_value()

    return types.none(array, types.intp, LanesType(array.dtype)), lower


@intrinsic
def gather(typing_context: Any, array: types.Array, indices: LanesType) -> Definition | None:
    """Returns `array.flat[index]` in each lane, and checks no bounds.

    The indices are doubles that hold whole numbers. The array must be C-contiguous.
    """
    if array.layout != "C":
        return None

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        data = context.make_array(array)(context, builder, arguments[0]).data
        integer_indices = builder.fptosi(arguments[1], ir.VectorType(LANE_INDEX, WIDTH))
        result = arguments[1]  # Any vector of doubles would do, since every lane is replaced.
        for i in range(WIDTH):
            index = builder.extract_element(integer_indices, LANE_INDEX(i))
            entry = builder.load(builder.gep(data, [index]))
            result = builder.insert_element(result, entry, LANE_INDEX(i))
        return result

    return REALS(array, REALS), lower
