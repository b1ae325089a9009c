"""Teaches Numba the type of a lanes value, and its operators. `lanes` says how to use them.

A lanes value is an LLVM vector. Numba compiles an operation in two stages, and each operation on
lanes supplies both:

- *Typing* takes the Numba types of the arguments, and gives the type of the result, or None if the
  operation does not apply to them.
- *Lowering* emits LLVM's intermediate representation (IR). It is a function
  `lower(context, builder, signature, arguments)`, where `arguments` are IR values.

A function marked `@intrinsic` is the typing stage. It returns a signature, which is written
`result(argument, ...)`, together with its `lower`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

# This is four AVX-512 registers, which is enough independent work to hide each operation's latency.
WIDTH = 32
WORD_BYTES = 8  # the size of a double or a word, and all the alignment that an array promises
LANE_INDEX = ir.IntType(32)

# What an intrinsic returns: its signature and its `lower`.
Definition = tuple[Any, Callable[..., ir.Value]]
# Emits the instruction for a binary operator, given the builder and two vectors.
_Emitter = Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]


class LanesType(types.Type):
    """Numba's type for WIDTH values.

    Attributes:
        element: The Numba type of each value.
    """

    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(name=f"lanes({element})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells Numba to represent lanes as an LLVM vector."""

    def __init__(self, manager: Any, lanes_type: LanesType) -> None:
        element = manager.lookup(lanes_type.element).get_value_type()
        super().__init__(manager, lanes_type, ir.VectorType(element, WIDTH))


REALS = LanesType(types.float64)
WORDS = LanesType(types.uint64)
MASK = LanesType(types.boolean)


def as_vector(
    context: Any,
    builder: ir.IRBuilder,
    value: ir.Value,
    value_type: types.Type,
    lanes_type: LanesType,
) -> ir.Value:
    """Emits code that casts a scalar and repeats it in every lane. Lanes are left as they are."""
    if isinstance(value_type, LanesType):
        return value
    undefined = context.get_value_type(lanes_type)(ir.Undefined)
    scalar = context.cast(builder, value, value_type, lanes_type.element)
    in_first_lane = builder.insert_element(undefined, scalar, LANE_INDEX(0))
    zero_indices = ir.VectorType(LANE_INDEX, WIDTH)(None)
    return builder.shuffle_vector(in_first_lane, undefined, zero_indices)


def concatenate_vectors(builder: ir.IRBuilder, vectors: list[ir.Value]) -> ir.Value:
    """Emits code that joins vectors of one length end to end. Their number is a power of two."""
    while len(vectors) > 1:
        joined_length = 2 * vectors[0].type.count
        indices = ir.VectorType(LANE_INDEX, joined_length)(list(range(joined_length)))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [builder.shuffle_vector(left, right, indices) for left, right in pairs]
    return vectors[0]


def _define_operator(
    operations: list[Callable[..., Any]],
    operand_types: list[LanesType],
    emit: _Emitter,
    result_type: LanesType | None = None,
) -> None:
    """Defines a binary operator on lanes. Either operand may be a scalar instead.

    Args:
        operations: The operator's functions in the module `operator`, such as `add` and `iadd`.
        operand_types: The types of lanes that it applies to.
        emit: Emits its instruction.
        result_type: The type of its result, if that is not the type of its operands.
    """

    def infer_type(left: types.Type, right: types.Type) -> LanesType | None:
        lanes_type = left if isinstance(left, LanesType) else right
        if lanes_type not in operand_types:
            return None
        for operand in (left, right):
            if operand != lanes_type and not isinstance(operand, types.Number):
                return None
        return lanes_type if result_type is None else result_type

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        left_type, right_type = signature.args
        lanes_type = left_type if isinstance(left_type, LanesType) else right_type
        left = as_vector(context, builder, arguments[0], left_type, lanes_type)
        right = as_vector(context, builder, arguments[1], right_type, lanes_type)
        return emit(builder, left, right)

    for operation in operations:
        type_callable(operation)(lambda context: infer_type)
        lower_builtin(operation, LanesType, LanesType)(lower)
        lower_builtin(operation, LanesType, types.Number)(lower)
        lower_builtin(operation, types.Number, LanesType)(lower)


def _comparison(symbol: str) -> _Emitter:
    """Returns the emitter of a comparison, which is false in any lane that has a NaN."""
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_define_operator([operator.add, operator.iadd], [REALS], ir.IRBuilder.fadd)
_define_operator([operator.sub, operator.isub], [REALS], ir.IRBuilder.fsub)
_define_operator([operator.mul, operator.imul], [REALS], ir.IRBuilder.fmul)
_define_operator([operator.truediv], [REALS], ir.IRBuilder.fdiv)
_define_operator([operator.lt], [REALS], _comparison("<"), result_type=MASK)
_define_operator([operator.le], [REALS], _comparison("<="), result_type=MASK)
_define_operator([operator.gt], [REALS], _comparison(">"), result_type=MASK)
_define_operator([operator.ge], [REALS], _comparison(">="), result_type=MASK)
_define_operator([operator.and_], [WORDS, MASK], ir.IRBuilder.and_)
_define_operator([operator.or_], [WORDS, MASK], ir.IRBuilder.or_)
_define_operator([operator.lshift], [WORDS], ir.IRBuilder.shl)
_define_operator([operator.rshift], [WORDS], ir.IRBuilder.lshr)
