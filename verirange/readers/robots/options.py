"""What a user adds to a robot: other limits, a tool point, and a direction for the tool."""

from collections.abc import Mapping
from typing import NamedTuple

from verirange.base.errors import InputError
from verirange.base.messages import at, quoted
from verirange.kernel.system import Limits
from verirange.model.graph import Graph
from verirange.model.problem import Span
from verirange.readers.formulas.degrees import HALF_TURN
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import constant_of, ends_of, items_of, span_between
from verirange.readers.robots.angles import degrees_of, seem_radians, taken_as_degrees
from verirange.readers.robots.joints import AXES, ZEROS, Triple
from verirange.readers.toml_tables import read_array

ONE_DIRECTION = "only one axis can be given a direction, and only once"


class Pointing(NamedTuple):
    axis: int
    """Of the tip's frame."""
    direction: Triple
    """In the base's frame, and of any length."""
    largest: int
    """The direction's largest coordinate, which is surely not 0."""
    cone: Graph | None
    """The greatest angle between the two in degrees, or None if they must be the same."""


class Tool(NamedTuple):
    offset: Triple
    pointing: Pointing | None
    warnings: tuple[str, ...] = ()


def tool_of(offset: object, pointing: object, cone: object) -> Tool:
    with at("offset"):
        point = ZEROS if offset is None else _triple(offset)
    if pointing is None:
        if cone is not None:
            raise InputError("a cone needs a direction: add --pointing 'z=0,0,-1' or the like")
        return Tool(point, None)
    with at("cone"):
        angle = None if cone is None else _cone(cone)
    doubtful = [f"the cone {quoted(cone)}"] if angle and seem_radians([angle]) else []
    warnings = taken_as_degrees(doubtful, "For radians, write degrees(pi/6).")
    with at("pointing"):
        return Tool(point, _pointing(pointing, angle), warnings)


def limits_of(limits: object) -> Mapping[str, Span]:
    """From a mapping of joints to pairs or values, or from texts such as 'elbow=[0,1]'."""
    spans = {}
    with at("limits"):
        for name, entry in _named(limits, "'elbow=[-1,1]', or 'elbow=0' to lock it"):
            if name in spans:
                raise InputError(f"{quoted(name)} is given limits twice")
            with at(quoted(name)):
                spans[name] = span_between(name, *ends_of(entry), Scope())
    return spans


def _named(given: object, example: str) -> list[tuple[str, object]]:
    if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
        return list(given.items())
    texts = [] if given is None else items_of(given)
    entries = list[tuple[str, object]]()
    for text in [given] if texts is None else texts:
        if not (isinstance(text, str) and "=" in text):
            raise InputError(f"cannot read {quoted(text)}; write it like {example}")
        name, _, value = text.rpartition("=")
        entries.append((name.strip(), value))
    return entries


def _triple(given: object) -> Triple:
    """From three numbers or constant formulas, or from a text such as "0,0,0.1"."""
    if isinstance(given, str):
        given = read_array(given if given.lstrip().startswith("[") else f"[{given}]")
    if (items := items_of(given)) is None or len(items) != len(AXES):
        raise InputError(f"expected three numbers, as in 0,0,0.1, not {quoted(given)}")
    return tuple(map(constant_of, items))


def _pointing(given: object, cone: Graph | None) -> Pointing:
    example = "'z=0,0,-1': an axis of the tip, and its direction in the base's frame"
    entries = _named(given, example)
    if len(entries) > 1:
        raise InputError(f"{ONE_DIRECTION}; got {quoted(given)}")
    if not entries or entries[0][0] not in AXES:
        raise InputError(f"name one of x, y and z, as in {example}; got {quoted(given)}")
    ((axis, vector),) = entries
    direction = _triple(vector)
    sizes = [max(lo, -hi) for lo, hi in map(_enclosure, direction)]
    if max(sizes) <= 0:
        raise InputError("the direction is 0, 0, 0, or cannot be told from that")
    return Pointing(AXES.index(axis), direction, sizes.index(max(sizes)), cone)


def _cone(given: object) -> Graph | None:
    lo, hi = _enclosure(degrees := degrees_of(given))
    if not 0 <= lo <= hi <= HALF_TURN:
        raise InputError(f"expected an angle from 0 to {HALF_TURN} degrees, not {quoted(given)}")
    return None if degrees.rational == 0 else degrees


def _enclosure(constant: Graph) -> tuple[float, float]:
    ((lo, hi),) = Limits.of([Span("it", constant, constant)]).outward.tolist()
    return lo, hi
