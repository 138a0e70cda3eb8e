"""Dual numbers for numba: a value and `LANES` exact derivatives, held in one vector register.

Kernels are written as plain arithmetic, and every result carries its derivatives with it.
Comparisons look at the value alone.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import lower_builtin, lower_cast, lower_getattr, models, register_model

from serofit.native.structs import LANES

# Kernels call an intrinsic without its first argument, which no annotation can say.
intrinsic: Any = extending.intrinsic

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES + 1)
ZERO = ir.Constant(VECTOR, None)
REAL = (types.Float, types.Integer)


class DualType(types.Type):
    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, REAL) else None

    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if isinstance(other, REAL) else None


dual = DualType("dual")


@register_model(DualType)
class _DualModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, VECTOR)


def _value(builder: Any, x: Any) -> Any:
    return builder.extract_element(x, cgutils.int32_t(0)) if x.type == VECTOR else x


def _with_value(builder: Any, x: Any, value: Any) -> Any:
    return builder.insert_element(x, value, cgutils.int32_t(0))


def _lift(builder: Any, x: Any) -> Any:
    return x if x.type == VECTOR else _with_value(builder, ZERO, x)


def _scale(builder: Any, x: Any, factor: Any) -> Any:
    lanes = ir.Constant(ir.VectorType(cgutils.int32_t, LANES + 1), None)
    return builder.fmul(x, builder.shuffle_vector(_with_value(builder, ZERO, factor), ZERO, lanes))


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(_lift(builder, a), _lift(builder, b))


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(_lift(builder, a), _lift(builder, b))


def _multiply(builder: Any, a: Any, b: Any) -> Any:
    if a.type != VECTOR:
        return _scale(builder, b, a)
    product = _scale(builder, a, _value(builder, b))
    if b.type != VECTOR:
        return product
    return builder.fadd(product, _scale(builder, _with_value(builder, b, DOUBLE(0)), _value(builder, a)))


def _divide(builder: Any, a: Any, b: Any) -> Any:
    inverse = builder.fdiv(DOUBLE(1), _value(builder, b))
    quotient = builder.fmul(_value(builder, a), inverse)
    if b.type == VECTOR:
        a = _subtract(builder, a, _scale(builder, b, quotient))
    return _with_value(builder, _scale(builder, a, inverse), quotient)


def _libm(builder: Any, name: str, x: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(DOUBLE, [DOUBLE]), name)
    return builder.call(function, [x])


def _elementary(name: str, slope: Callable[[Any, Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        value = _libm(builder, name, _value(builder, x))
        return _with_value(builder, _scale(builder, x, slope(builder, _value(builder, x), value)), value)

    return emit


def _comparison(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, _value(builder, a), _value(builder, b))


def _define(function: Any, arity: int, emit: Callable[..., Any], result: Any = dual) -> None:
    """Teach numba `function` wherever an argument is dual."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            if dual in args and all(isinstance(kind, (DualType, *REAL)) for kind in args):
                return signature(result, *(kind if kind == dual else types.float64 for kind in args))
            return None

    infer_global(function)(Template)
    for kinds in [(dual,)] if arity == 1 else [(dual, dual), (dual, types.float64), (types.float64, dual)]:
        lower_builtin(function, *kinds)(lambda context, builder, sig, args: emit(builder, *args))


for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    _define(getattr(operator, _name), 2, _emit)
    _define(getattr(operator, "i" + _name), 2, _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), 2, _comparison(_symbol), types.boolean)
_define(operator.neg, 1, lambda builder, x: builder.fsub(ZERO, x))
_define(math.exp, 1, _elementary("exp", lambda builder, x, y: y))
_define(math.expm1, 1, _elementary("expm1", lambda builder, x, y: builder.fadd(y, DOUBLE(1))))
_define(math.log, 1, _elementary("log", lambda builder, x, y: builder.fdiv(DOUBLE(1), x)))


@lower_cast(types.Float, DualType)
@lower_cast(types.Integer, DualType)
@lower_cast(types.IntegerLiteral, DualType)
def _from_real(context: Any, builder: Any, source: Any, target: Any, x: Any) -> Any:
    return _lift(builder, context.cast(builder, x, source, types.float64))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = DualType

    def resolve_value(self, kind: Any) -> Any:
        return types.float64


@lower_getattr(DualType, "value")
def _get_value(context: Any, builder: Any, kind: Any, x: Any) -> Any:
    return _value(builder, x)


@intrinsic
def seeded(typingctx: Any, value: Any, lane: Any, slope: Any) -> Any:
    """`value`, changing at `slope` in one lane."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.insert_element(_lift(builder, args[0]), args[2], builder.add(args[1], args[1].type(1)))

    return dual(types.float64, types.int64, types.float64), emit


@intrinsic
def derivative(typingctx: Any, x: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.extract_element(args[0], builder.add(args[1], args[1].type(1)))

    return types.float64(dual, types.int64), emit


@intrinsic
def same(typingctx: Any, a: Any, b: Any) -> Any:
    """Equal in the value and in every derivative."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        mask = ir.IntType(LANES + 1)
        return builder.icmp_signed("==", builder.bitcast(builder.fcmp_ordered("==", *args), mask), mask(-1))

    return types.boolean(dual, dual), emit


@intrinsic
def size(typingctx: Any, x: Any) -> Any:
    """The sum of the magnitudes of the value and the derivatives."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        total = DOUBLE(0)
        for lane in range(LANES + 1):
            total = builder.fadd(total, _libm(builder, "fabs", builder.extract_element(args[0], cgutils.int32_t(lane))))
        return total

    return types.float64(dual), emit
