"""A `Vector` is one value for each frame of a batch, held in vector registers inside a kernel.

Vectors add and subtract with saturation. Comparing two gives a word with a bit for each frame. A
loop over so few values would spend most of its time in starting and in checking for overlap.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .batches import BATCH

_WORD, _FLAGS = ir.IntType(BATCH), ir.VectorType(ir.IntType(1), BATCH)


class Vector(types.Type):
    def __init__(self, dtype: types.Number) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, row: Vector) -> None:
        element = manager.lookup(row.dtype).get_value_type()
        super().__init__(manager, row, ir.VectorType(element, BATCH))


@intrinsic
def load(typing: Any, array: types.Array) -> Any:
    """Load the array's first BATCH values as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments[0]), align=1)

    return Vector(array.dtype)(array), generate


@intrinsic
def store(typing: Any, array: types.Array, value: Any) -> Any:
    """Store a vector, or copies of a number, in the array's first BATCH values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _spread(context, builder, arguments[1], value, Vector(array.dtype))
        builder.store(vector, _address(context, builder, array, arguments[0]), align=1)

    return types.void(array, value), generate


@intrinsic
def where(typing: Any, word: Any, if_one: Any, if_zero: Vector) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = _spread(context, builder, arguments[1], if_one, if_zero)
        return builder.select(builder.bitcast(arguments[0], _FLAGS), chosen, arguments[2])

    return if_zero(types.uint64, if_one, if_zero), generate


@intrinsic
def filled(typing: Any, array: types.Array, number: types.Number) -> Any:
    """A vector of the array's type, with `number` for every frame."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[1], number, signature.return_type)

    return Vector(array.dtype)(array, number), generate


def _address(context: Any, builder: Any, kind: types.Array, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(Vector(kind.dtype)).as_pointer())


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    if given == wanted:
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(blank, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), BATCH)(None))


def _is_float(vector: Any) -> bool:
    return not isinstance(vector.type.element, ir.IntType)


def _flags(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if _is_float(a) else builder.icmp_signed)(symbol, a, b)


def _word(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.bitcast(_flags(symbol, builder, a, b), _WORD)


def _extreme(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_flags(symbol, builder, a, b), a, b)


def _saturating(name: str, builder: Any, a: Any, b: Any) -> Any:
    if _is_float(a):
        return getattr(builder, f"f{name}")(a, b)
    signature = ir.FunctionType(a.type, [a.type, a.type])
    label = f"llvm.s{name}.sat.v{BATCH}{a.type.element}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, label), [a, b])


def smaller(a: Any, b: Any) -> Any:
    return min(a, b)


def larger(a: Any, b: Any) -> Any:
    return max(a, b)


def _define(function: Any, build: Callable[..., Any], result: Any = None) -> None:
    """Define an operation between a vector and either another vector or a number."""
    type_callable(function)(lambda _: lambda a, b: (result or a) if isinstance(a, Vector) else None)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        other = _spread(context, builder, arguments[1], signature.args[1], signature.args[0])
        return build(builder, arguments[0], other)

    lower_builtin(function, Vector, Vector)(generate)
    lower_builtin(function, Vector, types.Number)(generate)


_define(operator.add, partial(_saturating, "add"))
_define(operator.sub, partial(_saturating, "sub"))
_define(operator.xor, lambda builder, a, b: builder.xor(a, b))
_define(operator.and_, lambda builder, a, b: builder.and_(a, b))
_define(operator.lt, partial(_word, "<"), types.uint64)
_define(operator.eq, partial(_word, "=="), types.uint64)
_define(smaller, partial(_extreme, "<"))
_define(larger, partial(_extreme, ">"))
