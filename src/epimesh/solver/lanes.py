"""A numba type for four doubles in one vector register: a node's s, e, i and r.

LLVM does not find this vectorisation itself in loops that gather from neighbours. It lowers the type
to whatever the processor has. These functions work only inside compiled code, which leaves out `builder`.
"""

import operator
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_VECTOR, _INTEGER = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)
_FLAGS = ("contract", "nsz")


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _lowered(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """An argument for LLVM: a (rows, 4) array is a pointer to its rows, and a float fills every lane."""
    if isinstance(kind, types.Array):
        assert (kind.ndim, kind.layout, kind.dtype) == (2, "C", types.float64)
        return builder.bitcast(context.make_array(kind)(context, builder, value).data, _VECTOR.as_pointer())
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.intp)
    if kind == types.float64:
        first = builder.insert_element(_VECTOR(ir.Undefined), value, _INTEGER(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INTEGER, 4)(None))
    return value


def _gives(result: Any) -> Callable[..., Any]:
    """Let kernels call a function (builder, *arguments) that writes LLVM instructions."""

    def define(emit: Callable[..., Any]) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, *map(partial(_lowered, context, builder), signature.args, values))

        return intrinsic(wraps(emit)(lambda _, *kinds: (result(*kinds), build)))

    return define


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_gives(_LANES)
def load(builder: Any, rows: Any, row: Any) -> Any:
    return builder.load(builder.gep(rows, [row]), align=8, typ=_VECTOR)


@_gives(types.none)
def store(builder: Any, rows: Any, row: Any, vector: Any) -> None:
    builder.store(vector, builder.gep(rows, [row]), align=8)


@_gives(types.none)
def prefetch(builder: Any, rows: Any, row: Any) -> None:
    """Ask for a row ahead of its use. A row past the end does no harm."""
    reading, every_cache, data = _INTEGER(0), _INTEGER(3), _INTEGER(1)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), builder.gep(rows, [row]), reading, every_cache, data)


@_gives(_LANES)
def pack(builder: Any, s: Any, e: Any, i: Any, r: Any) -> Any:
    for lane, value in enumerate((e, i, r), start=1):
        s = builder.insert_element(s, builder.extract_element(value, _INTEGER(0)), _INTEGER(lane))
    return s


@_gives(types.UniTuple(types.float64, 4))
def unpack(builder: Any, vector: Any) -> Any:
    return cgutils.pack_array(builder, [builder.extract_element(vector, _INTEGER(lane)) for lane in range(4)])


@_gives(types.boolean)
def any_above(builder: Any, a: Any, b: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(4))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


@_gives(_LANES)
def flush(builder: Any, vector: Any, least: Any) -> Any:
    """Zero the lanes whose magnitude is under `least`."""
    small = builder.fcmp_ordered("<", _call(builder, "llvm.fabs.v4f64", _VECTOR, vector), least)
    return builder.select(small, _VECTOR(None), vector)


magnitude = _gives(_LANES)(lambda builder, vector: _call(builder, "llvm.fabs.v4f64", _VECTOR, vector))
larger = _gives(_LANES)(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _gives(_LANES)(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


def _define(symbol: Any, instruction: str) -> None:
    operation = _gives(_LANES)(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))
    overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if _LANES in (a, b) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
