"""Structs and bare arrays for numba.

Kernels use these in place of NumPy arrays. With no shapes or reference counts to carry, they compile several
times faster, which is what a first run waits for. Nothing checks an index: sizes come from the structs.
"""

import operator
from typing import Any, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from serofit.native.dual import VECTOR, dual, intrinsic
from serofit.native.structs import Dual, Duals, Floats, Ints, fields

WORD = ir.IntType(64)


class Pointer(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"{item}*")


class StructType(types.Type):
    def __init__(self, struct: type) -> None:
        self.struct = struct
        super().__init__(struct.__name__)


register_model(Pointer)(models.OpaqueModel)
register_model(StructType)(models.OpaqueModel)

_KINDS = {
    type(None): types.void,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    Dual: dual,
    Ints: Pointer(types.int64),
    Floats: Pointer(types.float64),
    Duals: Pointer(dual),
}


def numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is list:
        return Pointer(numba_type(get_args(annotation)[0]))
    if get_origin(annotation) is tuple:
        return types.Tuple([numba_type(item) for item in get_args(annotation)])
    return _KINDS[annotation] if annotation in _KINDS else StructType(annotation)


def _item(context: Any, builder: Any, base: Any, kind: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(base, context.get_value_type(kind).as_pointer()), [index], inbounds=True)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(args[0].item, args[0], types.int64) if isinstance(args[0], Pointer) else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        return signature(types.void, args[0], types.int64, args[0].item) if isinstance(args[0], Pointer) else None


@infer_global(operator.add)
class _Offset(AbstractTemplate):
    """`array + k` is the array from its item k on: a row of a matrix, for one."""

    def generic(self, args: Any, kws: Any) -> Any:
        return signature(args[0], args[0], types.int64) if isinstance(args[0], Pointer) else None


@lower_builtin(operator.getitem, Pointer, types.int64)
def _get_item(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.load(_item(context, builder, args[0], sig.args[0].item, args[1]), align=8)


@lower_builtin(operator.setitem, Pointer, types.int64, types.Any)
def _set_item(context: Any, builder: Any, sig: Any, args: Any) -> None:
    builder.store(args[2], _item(context, builder, args[0], sig.args[0].item, args[1]), align=8)


@lower_builtin(operator.add, Pointer, types.int64)
def _offset(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.bitcast(_item(context, builder, args[0], sig.args[0].item, args[1]), cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: Any, name: str) -> Any:  # type: ignore[override]
        return numba_type(fields(kind.struct)[name])


def _field(context: Any, builder: Any, kind: Any, base: Any, name: str) -> tuple[Any, Any]:
    known = fields(kind.struct)
    field = numba_type(known[name])
    word = _item(context, builder, base, types.int64, WORD(list(known).index(name)))
    return builder.bitcast(word, context.get_value_type(field).as_pointer()), field


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: Any, base: Any, name: str) -> Any:
    return builder.load(_field(context, builder, kind, base, name)[0])


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    place, field = _field(context, builder, sig.args[0], args[0], name)
    builder.store(context.cast(builder, args[1], sig.args[1], field), place)


def _zeros(builder: Any, item: Any, count: Any) -> Any:
    memory = builder.bitcast(builder.alloca(item, size=count), cgutils.voidptr_t)
    cgutils.memset(builder, memory, builder.mul(count, WORD(8 * getattr(item, "count", 1))), 0)
    return memory


@intrinsic
def duals(typingctx: Any, count: Any) -> Any:
    """Zeros on the stack, which last until the calling kernel returns. Never call it in a loop."""
    return Pointer(dual)(types.int64), lambda context, builder, sig, args: _zeros(builder, VECTOR, args[0])


@intrinsic
def floats(typingctx: Any, count: Any) -> Any:
    """As `duals`."""
    return Pointer(types.float64)(types.int64), lambda context, builder, sig, args: _zeros(builder, WORD, args[0])


def constructor(struct: type) -> Any:
    """A kernel function that makes a zeroed `struct` on the stack."""

    @intrinsic
    def make(typingctx: Any) -> Any:
        words = WORD(len(fields(struct)))
        return StructType(struct)(), lambda context, builder, sig, args: _zeros(builder, WORD, words)

    return make


def _external(builder: Any, name: str, result: Any, argument: Any) -> Any:
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, [argument.type]), name)
    return builder.call(function, [argument])


@intrinsic
def allocate(typingctx: Any, count: Any) -> Any:
    """Unset duals on the heap, for what is too large for a thread's stack. The caller must `release` them."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return _external(builder, "malloc", cgutils.voidptr_t, builder.mul(args[0], WORD(8 * VECTOR.count)))

    return Pointer(dual)(types.int64), emit


@intrinsic
def release(typingctx: Any, memory: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        _external(builder, "free", ir.VoidType(), args[0])

    return types.void(memory), emit


@intrinsic
def clear(typingctx: Any, memory: Any, count: Any) -> Any:
    """Set the first `count` items to zero."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> None:
        words = VECTOR.count if memory.item == dual else 1
        cgutils.memset(builder, args[0], builder.mul(args[1], WORD(8 * words)), 0)

    return types.void(memory, types.int64), emit


@intrinsic
def call(typingctx: Any, address: Any, arguments: Any) -> Any:
    """Call the separately compiled routine at `address` with a tuple of arguments, and return its status."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        routine = builder.inttoptr(args[0], ir.FunctionType(WORD, [value.type for value in values]).as_pointer())
        return builder.call(routine, values)

    return types.int64(types.int64, arguments), emit
