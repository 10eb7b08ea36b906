"""Bytes for the values that pass between stages, exact to the bit and with no pickle.

A message is the length of a JSON header, the header, and the raw bytes of its arrays. Decoding builds only
Probewise's own dataclasses, named tuples and enums, and calls none of a dataclass's code.
"""

import dataclasses
import enum
import functools
import importlib
import json
import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from probewise.jobs.errors import NewerFormat

# The version of everything stored: job records, values between stages, the archive and backups.
FORMAT = 1

_LENGTH = struct.Struct("<Q")
_ARRAY_KINDS = "biufcU"
_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}


class CodecError(ValueError):
    """A value that cannot be stored, or bytes that this version cannot read."""


def dump_json(value: object) -> bytes:
    """JSON that `load_json` reads back unchanged."""
    try:
        return orjson.dumps(value)
    except TypeError:
        # orjson takes neither integers past 64 bits nor lone surrogates. The space marks the slow way.
        return b" " + json.dumps(value).encode()


def load_json(data: bytes) -> Any:
    return json.loads(data) if data.startswith(b" ") else orjson.loads(data)


def encode(value: object) -> bytes:
    encoder = _Encoder()
    header = dump_json([FORMAT, encoder.node(value)])
    return b"".join([_LENGTH.pack(len(header)), header, *encoder.buffers])


def decode(data: bytes) -> Any:
    try:
        end = _LENGTH.size + _LENGTH.unpack_from(data)[0]
        version, node = load_json(data[_LENGTH.size : end])
        if version > FORMAT:
            raise NewerFormat(f"A stored value has format {version}; this version reads up to {FORMAT}.")
        return _Decoder(memoryview(data)[end:]).value(node)
    except (struct.error, ValueError, TypeError, LookupError, AttributeError, ImportError) as error:
        raise CodecError(f"A stored value cannot be read: {error}") from error


class _Encoder:
    """Plain scalars stand for themselves; anything else becomes [tag, ...]."""

    def __init__(self) -> None:
        self.buffers: list[bytes] = []
        self._size = 0
        # Arrays and dataclasses that occur twice are stored once, and stay one object.
        self._seen: dict[int, tuple[int, object]] = {}

    def node(self, value: Any) -> Any:
        kind: Any = type(value)
        if value is None or kind in (bool, int, str):
            return value
        if kind is float:
            return value if math.isfinite(value) else ["float", repr(value)]
        if kind in (list, tuple, set, frozenset):
            return [kind.__name__, [self.node(item) for item in value]]
        if id(value) in self._seen:
            return ["same", self._seen[id(value)][0]]
        if kind is np.ndarray:
            return self._remember(value, ["array", *self._array(value)])
        if hasattr(kind, "__dataclass_fields__"):
            members = {name: self.node(getattr(value, name)) for name in _field_names(kind)}
            return self._remember(value, ["dataclass", _name(kind), members])
        if isinstance(value, Mapping):
            return ["dict", [[self.node(key), self.node(item)] for key, item in value.items()]]
        if isinstance(value, np.generic):
            return ["scalar", *self._array(np.asarray(value))]
        if kind is bytes:
            return ["bytes", *self._array(np.frombuffer(value, np.uint8))]
        if isinstance(value, enum.Enum):
            return ["enum", _name(kind), value.name]
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return ["namedtuple", _name(kind), [self.node(item) for item in value]]
        raise CodecError(f"A {kind.__qualname__} cannot be stored.")

    def _remember(self, value: object, node: list[Any]) -> list[Any]:
        self._seen[id(value)] = len(self._seen), value
        return node

    def _array(self, array: np.ndarray[Any, Any]) -> list[Any]:
        if array.dtype.kind not in _ARRAY_KINDS:
            raise CodecError(f"An array of {array.dtype} cannot be stored.")
        # The order in memory is kept, since it decides the order of sums and so their last bit.
        axes = sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis]))
        if array.flags.c_contiguous or 0 in array.strides:
            axes.sort()
        stored = array.transpose(axes)
        self.buffers.append(stored.tobytes())
        offset, self._size = self._size, self._size + array.nbytes
        return [array.dtype.str, stored.shape, axes, offset]


class _Decoder:
    def __init__(self, buffer: memoryview) -> None:
        self._buffer = buffer
        self._seen: list[object] = []

    def value(self, node: Any) -> Any:
        if type(node) is not list:
            return node
        tag, *parts = node
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag]([self.value(item) for item in parts[0]])
        match tag:
            case "dataclass":
                return self._remember(self._dataclass(*parts))
            case "array":
                return self._remember(self._array(*parts))
            case "same":
                return self._seen[parts[0]]
            case "dict":
                return {self.value(key): self.value(item) for key, item in parts[0]}
            case "float":
                return float(parts[0])
            case "scalar":
                return self._array(*parts)[()]
            case "bytes":
                return self._array(*parts).tobytes()
            case "enum":
                return _own_class(parts[0]).__members__[parts[1]]
            case "namedtuple":
                return _own_class(parts[0])._make(self.value(item) for item in parts[1])
        raise CodecError(f"unknown tag {tag!r}")

    def _remember(self, value: object) -> object:
        self._seen.append(value)
        return value

    def _dataclass(self, name: str, members: dict[str, Any]) -> object:
        kind = _own_class(name)
        if tuple(members) != _field_names(kind):
            raise CodecError(f"the fields of {name} have changed")
        instance = object.__new__(kind)
        for member, node in members.items():
            object.__setattr__(instance, member, self.value(node))
        return instance

    def _array(self, dtype: str, shape: list[int], axes: list[int], offset: int) -> np.ndarray[Any, Any]:
        if np.dtype(dtype).kind not in _ARRAY_KINDS:
            raise CodecError(f"an array of {dtype}")
        # A copy is aligned and writable, as compiled kernels expect.
        stored = np.frombuffer(self._buffer, dtype, math.prod(shape), offset).reshape(shape).copy()
        return stored.transpose([axes.index(axis) for axis in range(len(axes))])


@functools.cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(member.name for member in dataclasses.fields(kind))


@functools.cache
def _name(kind: Any) -> str:
    name = f"{kind.__module__}:{kind.__qualname__}"
    _own_class(name)
    return name


@functools.cache
def _own_class(name: str) -> Any:
    module, _, qualified = name.partition(":")
    if module.startswith("probewise.") and "__" not in name and "<" not in name:
        found = functools.reduce(getattr, qualified.split("."), importlib.import_module(module))
        if isinstance(found, type) and found.__module__ == module:
            return found
    raise CodecError(f"{name} is not a class at the top of a Probewise module")
