"""Pass a NamedTuple of arrays between kernels as one pointer.

numba passes a tuple by value, as about eight machine words for each array in it. The solvers'
records hold dozens of arrays, so that copying outweighed the arithmetic of a small problem, and
took most of the time to compile. A class marked `@by_reference` is unpacked once, on entry from
Python; kernels then read its fields through a pointer. It remains a plain NamedTuple in Python.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Record = TypeVar("Record", bound=type)


def by_reference(record: Record) -> Record:
    typeof_impl.register(record)(
        lambda value, context: _Reference(typeof_impl.dispatch(tuple)(value, context))
    )
    return record


class _Reference(types.Type):
    def __init__(self, contents: Any) -> None:
        self.contents = contents
        super().__init__(name=f"&{contents}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Keep symbol names short. numba adds a unique number to each function's anyway."""
        return self.contents.instance_class.__name__, ()


register_model(_Reference)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        fields = reference.contents.fields
        return reference.contents[fields.index(name)] if name in fields else None


@unbox(_Reference)
def _unpack(reference: _Reference, value: Any, unboxer: Any) -> Any:
    """Fill the record in place. numba's way, one huge value, takes seconds to compile."""
    builder, api = unboxer.builder, unboxer.pyapi
    record = cgutils.alloca_once(builder, unboxer.context.get_value_type(reference.contents))
    failed = cgutils.false_bit
    for index, kind in enumerate(reference.contents):
        item = api.tuple_getitem(value, index)
        field = cgutils.gep_inbounds(builder, record, 0, index)
        if isinstance(kind, types.Array):
            code = api.numba_array_adaptor(item, builder.bitcast(field, api.voidptr))
            failed = builder.or_(failed, cgutils.is_not_null(builder, code))
        else:
            unpacked = unboxer.unbox(kind, item)
            builder.store(unpacked.value, field)
            failed = builder.or_(failed, unpacked.is_error)
    # A round trip through Python hides the pointer's origin from the optimiser, which could
    # otherwise move the invariant loads below ahead of these stores.
    address = api.long_from_ssize_t(builder.ptrtoint(record, api.py_ssize_t))
    pointer = api.long_as_voidptr(address)
    api.decref(address)
    return NativeValue(pointer, is_error=failed)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    record = builder.bitcast(pointer, context.get_value_type(reference.contents).as_pointer())
    index = reference.contents.fields.index(name)
    return _load_invariant(builder, cgutils.gep_inbounds(builder, record, 0, index))


def _load_invariant(builder: Any, pointer: Any) -> Any:
    """Load word by word, promising that none changes, so that loops over the arrays vectorise."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = ir.Constant(kind, None)
    for index in range(len(kind)):
        member = _load_invariant(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        value = builder.insert_value(value, member, index)
    return value
