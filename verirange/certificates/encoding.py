"""Claims and their subjects as JSON values, and back. The classes' annotations are the schema."""

import math
import re
from enum import IntEnum
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

import attrs
import numpy as np
from flint import fmpq, fmpz

from verirange.base import quotas
from verirange.base.arrays import Array, Floats, Ints
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.model.graph import OF_FLOWS, Graph, Node, bits, constant
from verirange.model.names import check_label

_INFINITIES = {"inf": math.inf, "-inf": -math.inf}
_FRACTION = re.compile(r"(-?[0-9]{1,13000})(?:/([1-9][0-9]{0,13000}))?")
_USUAL, _LONGEST = 4, quotas.VARIABLES + 3  # items of a node; of a signal
_VALUED = ("var", "const", "powi", "flow", "state")


def encode(value: object, names: type[IntEnum] | None = None) -> Any:
    match value:
        case Graph() if value.rational is not None:
            return encode(value.rational)
        case Node(op, args, number):
            return [
                op,
                *args,
                *[encode(Fraction(number) if op == "const" else number)][: op in _VALUED],
            ]
        case Fraction():
            return str(fmpq(value.numerator, value.denominator))
        case float() if math.isinf(value):
            return "inf" if value > 0 else "-inf"
        case tuple():
            return [encode(item) for item in value]
        case np.ndarray() if names:
            return np.array([name.name.lower() for name in names], dtype=object)[value].tolist()
        case np.ndarray():
            data = value.astype(object)
            data[value == math.inf], data[value == -math.inf] = "inf", "-inf"
            return {"shape": list(value.shape), "data": data.ravel().tolist()}
        case _ if attrs.has(kind := type(value)):
            return {
                f.name: encode(getattr(value, f.name), f.metadata.get("names"))
                for f in _stored(kind)
            }
    return value


def decode(kind: Any, data: Any, place: str, version: int) -> Any:
    """The value of this type that the data encodes. `place` is the path to it, for errors."""
    origin, parameters = get_origin(kind), get_args(kind)
    try:
        if kind in (Floats, Ints):
            return _array(data, kind == Floats)
        if kind is Node:
            return _node(data)
        if kind is Graph and isinstance(data, str):
            return constant(_fraction(data))
        if kind in (str, int, bool, float, Fraction) or origin is Literal:
            return _scalar(kind, data)
        if origin is tuple:
            _expect(type(data) is list, "a list", data)
            if len(data) > quotas.NODES:
                raise InputError(f"a list that is no table has at most {quotas.NODES:,} items")
        elif origin is not UnionType:
            _require_keys(data, [field.name for field in _fields(kind, version)])
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if origin is UnionType:
        (other,) = set(parameters) - {NoneType}
        return None if data is None else decode(other, data, place, version)
    if origin is tuple:
        items = ((item, f"{place}[{i}]") for i, item in enumerate(data))
        return tuple(decode(parameters[0], *item, version) for item in items)
    return kind(**{x.name: _field(kind, x, data, place, version) for x in _fields(kind, version)})


def _fields(kind: Any, version: int) -> "list[attrs.Attribute[Any]]":
    """Those that this version of the format has. The others keep their defaults."""
    return [field for field in _stored(kind) if field.metadata.get("since", 1) <= version]


def _stored(kind: Any) -> "list[attrs.Attribute[Any]]":
    return [field for field in attrs.fields(kind) if field.metadata.get("stored", True)]


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _field(
    kind: type, field: "attrs.Attribute[Any]", owner: dict[str, Any], place: str, version: int
) -> Any:
    data, place = owner[field.name], f"{place}.{field.name}"
    if (names := field.metadata.get("names")) is None:
        return decode(_hints(kind)[field.name], data, place, version)
    codes = {name.name.lower(): int(name) for name in names}
    if type(data) is not list or not set(map(type, data)) <= {str} or not set(data) <= set(codes):
        raise InputError(f"{place}: expected a list of the names {', '.join(codes)}")
    return list(map(codes.__getitem__, data))


def _expect(holds: bool, what: str, data: object) -> None:
    if not holds:
        found = {"list": "a list", "dict": "an object"}.get(type(data).__name__) or quoted(data)
        raise InputError(f"expected {what}, found {found}")


def _require_keys(data: Any, keys: list[str]) -> None:
    _expect(type(data) is dict, "an object", data)
    for key in data.keys() ^ keys:
        raise InputError(f"the field {quoted(key)} is {'missing' if key in keys else 'unknown'}")


def _scalar(kind: Any, data: Any) -> Any:
    if kind is Fraction:
        return _fraction(data)
    if kind is float:
        return float(_array({"shape": [], "data": [data]}, real=True))
    if kind is str:
        return check_label(data)
    if get_origin(kind) is Literal:
        _expect(data in get_args(kind), " or ".join(get_args(kind)), data)
    else:
        _expect(type(data) is kind and abs(data) < 2**62, f"a value of type {kind.__name__}", data)
    return data


def _fraction(data: Any) -> Fraction:
    parts = _FRACTION.fullmatch(data) if isinstance(data, str) else None
    _expect(parts is not None, 'an exact number such as "-3/10"', data)
    assert parts is not None
    value = Fraction(int(fmpz(parts[1])), int(fmpz(parts[2] or 1)))
    _expect(bits(value) <= quotas.CONSTANT_BITS, f"at most {quotas.CONSTANT_BITS:,} bits", data)
    return value


def _node(data: Any) -> Node:
    _expect(
        type(data) is list and 0 < len(data) <= _LONGEST, 'an operation such as ["add", 0, 1]', data
    )
    op, *rest = data
    _expect(len(data) <= _USUAL or op in OF_FLOWS, 'an operation such as ["add", 0, 1]', data)
    value = (
        _scalar(Fraction if op == "const" else int, rest.pop() if rest else None)
        if op in _VALUED
        else 0
    )
    return Node(_scalar(str, op), tuple(_scalar(int, arg) for arg in rest), value)


def _array(data: Any, real: bool) -> Array:
    _require_keys(data, ["shape", "data"])
    shape, items = data["shape"], data["data"]
    _expect(type(shape) is list and len(shape) <= 3, "a shape of up to three sizes", shape)
    for size in shape:
        _expect(0 <= _scalar(int, size) <= quotas.CERTIFICATE_VALUES, "a size", size)
    count = math.prod(shape)
    _expect(type(items) is list and len(items) == count, f"a list of {count} numbers", items)
    if real and str in set(map(type, items)):
        items = [_INFINITIES.get(item, item) if type(item) is str else item for item in items]
    if strange := set(map(type, items)) - ({int, float} if real else {int}):
        _expect(
            False, "numbers" if real else "integers", next(x for x in items if type(x) in strange)
        )
    try:
        return np.array(items, dtype=np.float64 if real else np.int64).reshape(shape)
    except (OverflowError, ValueError):
        raise InputError("a number or a size is too large") from None
