import dataclasses
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from probewise.jobs.codec import CodecError, decode, dump_json, encode, load_json
from probewise.jobs.errors import NewerFormat
from probewise.jobs.keys import Role
from probewise.metrology.diagnostics import Notice

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()) | st.binary()
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text() | st.integers(), inner)
    ),
    max_leaves=12,
)


def message(node, version=1):
    header = dump_json([version, node])
    return struct.pack("<Q", len(header)) + header


@given(values)
def test_plain_values_keep_their_type_order_and_sign(value):
    assert repr(decode(encode(value))) == repr(value)


@given(
    arrays.arrays(
        st.sampled_from(["f8", "f4", "i8", "u1", "?", "c16"]), arrays.array_shapes(min_dims=0, min_side=0)
    ),
    st.data(),
)
def test_arrays_keep_their_bits(array, data):
    array = array.transpose(data.draw(st.permutations(range(array.ndim))))
    copy = decode(encode(array))
    assert (copy.dtype, copy.shape, copy.tobytes()) == (array.dtype, array.shape, array.tobytes())
    assert copy.flags.writeable
    assert copy.flags.aligned


def test_arrays_keep_their_order_in_memory():
    array = np.arange(24.0).reshape(2, 3, 4).transpose(2, 0, 1)
    assert decode(encode(array)).strides == array.strides


def test_dataclasses_enums_and_numpy_scalars():
    value = (Notice("short_arc", "text", ("d",), True), Role.ADMIN, np.float64(0.1), np.int32(3))
    assert repr(decode(encode(value))) == repr(value)


def test_a_shared_array_is_stored_once():
    array = np.zeros(1000)
    stored = encode({"a": array, "b": [array]})
    copy = decode(stored)
    assert copy["a"] is copy["b"][0]
    assert len(stored) < 9000


@dataclasses.dataclass
class Foreign:
    number: int


@pytest.mark.parametrize("value", [Foreign(1), len, np.array([None]), object()])
def test_what_cannot_be_stored_is_refused(value):
    with pytest.raises(CodecError):
        encode(value)


@pytest.mark.parametrize(
    "data",
    [
        b"",
        encode(np.zeros(4))[:-1],
        message(["dataclass", "fractions:Fraction", {}]),
        message(["dataclass", "probewise.jobs.settings:Path", {}]),
        message(["dataclass", "probewise.metrology.diagnostics:Notice", {"code": "x"}]),
        message(["array", "|O", [0], [0], 0]),
    ],
    ids=["empty", "cut short", "foreign class", "imported class", "changed fields", "objects"],
)
def test_what_cannot_be_read_is_refused(data):
    with pytest.raises(CodecError):
        decode(data)


def test_a_later_format_is_refused():
    with pytest.raises(NewerFormat):
        decode(message(1, version=2))


def test_json_keeps_whole_numbers_past_64_bits():
    assert load_json(dump_json({"seed": 2**70 + 1})) == {"seed": 2**70 + 1}
