"""Named fields that Python and compiled code share through one pointer.

numba's own structref counts references on every access to an array field, and a NamedTuple is copied
into every call. Either costs more than the work in the router's inner loop.
"""

import hashlib
from functools import cache
from typing import Annotated, Any, ClassVar, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, unbox
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from fcrp_plugins.compiling.rows import RowsType

Records = Annotated[Any, "rows"]
"""An array with a structured dtype. Compiled code reads its fields as attributes, and uses no negative index."""
Ints = Annotated[NDArray[np.int32], "rows"]
"""Small whole numbers. Compiled code uses no negative index."""
Column = Annotated[NDArray[Any], "read-only"]
"""A one-dimensional array that compiled code may only read. It need not be contiguous, so it can be a record field."""

_WORDS = 3  # per field: a number or an address, then an array's shape, or a column's length and stride
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_BY_NAME = {kind.__name__: kind for kind in _SCALARS}  # for `from __future__ import annotations`


@dataclass_transform(kw_only_default=True)
class Struct:
    """Named fields that Python and compiled code share, such as the memory of a part.

    Derive from it and declare the fields as in a dataclass: `int`, `float`, `bool`, contiguous arrays of one or two
    dimensions, and other Structs.
    Numbers may change on either side. Arrays and Structs are replaced only from Python, and keep their type.
    """

    _declared: ClassVar[dict[str, "_Field"]] = {}

    def __init__(self, **values: Any) -> None:
        cls = type(self)
        words = np.zeros((len(cls._declared), _WORDS), np.int64)
        vars(self).update(_words=words, _floats=words.view(np.float64), _held={}, _address=words.ctypes.data)
        types_of_fields = []
        for name, field in cls._declared.items():
            if (value := values.pop(name, field.default)) is None:
                raise TypeError(f"{cls.__name__} needs a value for {name}")
            types_of_fields.append((name, field.type_of(value)))
            setattr(self, name, value)
        if values:
            raise TypeError(f"{cls.__name__} has no field {next(iter(values))}")
        self._numba_type_ = _struct_type(cls.__name__, tuple(types_of_fields))

    @property
    def address(self) -> int:
        """Where compiled code finds the fields, for as long as this object lives."""
        return vars(self)["_address"]

    def __init_subclass__(cls) -> None:
        cls._declared = dict(cls._declared)
        for name, kind in cls.__annotations__.items():
            if hasattr(Struct, name) or name in cls._declared:
                raise TypeError(f"{cls.__name__} cannot have a field called {name}: the name is taken")
            kind = _BY_NAME.get(kind, kind) if isinstance(kind, str) else kind
            cls._declared[name] = field = _Field(name, len(cls._declared), kind, vars(cls).get(name))
            setattr(cls, name, field)

    def __reduce__(self) -> Any:
        raise TypeError(f"a {type(self).__name__} holds addresses, so it cannot be copied or pickled")


class _Field:
    def __init__(self, name: str, slot: int, kind: Any, default: Any) -> None:
        self.name, self.slot, self.kind, self.default = name, slot, kind, default

    def __get__(self, struct: Any, owner: type) -> Any:
        if struct is None:
            return self
        if self.kind in _SCALARS:
            return self.kind((struct._floats if self.kind is float else struct._words).item(self.slot, 0))
        return struct._held[self.slot]

    def __set__(self, struct: Any, value: Any) -> None:
        if self.kind in _SCALARS:
            (struct._floats if self.kind is float else struct._words)[self.slot, 0] = value
            return
        if self.slot in struct._held:  # compiled code relies on its type, and on a column's length too
            if self.kind is Column:
                raise AttributeError(f"the column {self.name} is read-only")
            if self.type_of(value) != self.type_of(struct._held[self.slot]):
                raise TypeError(f"{self.name} can only be replaced by a value of the same type")
        struct._held[self.slot] = value
        if isinstance(value, Struct):
            words: tuple[int, ...] = (value.address,)
        else:
            words = (value.ctypes.data, *value.shape, *(value.strides if self.kind is Column else ()))
        struct._words[self.slot, : len(words)] = words

    def type_of(self, value: Any) -> Any:
        """The type that compiled code sees if the field holds this value."""
        if self.kind in _SCALARS:
            return _SCALARS[self.kind]
        if isinstance(value, Struct):
            return value._numba_type_
        if not isinstance(value, np.ndarray) or value.ndim not in (1, 2) or value.dtype.kind not in "biufV":
            wanted = "an array of numbers with one or two dimensions, or a Struct"
            raise TypeError(f"for compiled code, {self.name} must be {wanted}, not {value!r:.60}")
        if self.kind is not Column and not value.flags.c_contiguous:
            raise ValueError(f"for compiled code, the array {self.name} must be contiguous: give a copy of it")
        return _array_type(value.dtype, value.ndim, self.kind is Column, self.kind is Records or self.kind is Ints)


@cache
def _array_type(dtype: np.dtype[Any], dimensions: int, is_column: bool, is_rows: bool) -> Any:
    if is_rows:
        return RowsType(numba.from_dtype(dtype), dimensions)
    return types.Array(numba.from_dtype(dtype), dimensions, "A" if is_column else "C", readonly=is_column)


@cache
def _struct_type(name: str, fields: tuple[tuple[str, Any], ...]) -> "StructType":
    """The type's name holds a hash of its fields, so that the name alone tells two layouts apart."""
    return StructType(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}", fields)


class StructType(types.Type):
    def __init__(self, name: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        super().__init__(name)


register_model(StructType)(models.OpaqueModel)


@unbox(StructType)
def _unbox(_: Any, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return dict(struct.fields).get(name)


def _word(builder: Any, struct: StructType, pointer: Any, name: str, held: Any, offset: int = 0) -> Any:
    slot = list(dict(struct.fields)).index(name)
    address = builder.gep(pointer, [ir.IntType(64)(8 * (_WORDS * slot + offset))])
    return builder.bitcast(address, held.as_pointer())


@imputils.lower_getattr_generic(StructType)
def _read(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    def constant(held: Any, offset: int = 0) -> Any:
        value = builder.load(_word(builder, struct, pointer, name, held, offset))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind = dict(struct.fields)[name]
    if isinstance(kind, StructType):
        return constant(cgutils.voidptr_t)
    if not isinstance(kind, types.Array):
        return context.unpack_value(builder, kind, _word(builder, struct, pointer, name, context.get_data_type(kind)))
    item = context.get_data_type(kind.dtype)
    size = cgutils.intp_t(context.get_abi_sizeof(item))
    shape = [constant(cgutils.intp_t, 1 + axis) for axis in range(kind.ndim)]
    if kind.layout == "A":
        strides = [constant(cgutils.intp_t, 2)]
    else:
        strides = [size] if kind.ndim == 1 else [builder.mul(shape[1], size), size]
    array = context.make_array(kind)(context, builder)
    populate_array(array, constant(item.as_pointer()), shape, strides, size, meminfo=None)
    return array._getvalue()


@imputils.lower_setattr_generic(StructType)
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    kind = dict(struct.fields)[name]
    if kind not in _SCALARS.values():
        raise TypingError(f"{name} cannot be replaced in compiled code. Change its elements instead.")
    value = context.cast(builder, arguments[1], given, kind)
    context.pack_value(builder, kind, value, _word(builder, struct, arguments[0], name, context.get_data_type(kind)))
