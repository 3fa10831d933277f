"""The arm of a Denavit–Hartenberg table."""

from collections.abc import Mapping
from typing import NamedTuple

from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.graph import Graph, constant
from verirange.model.names import check_label
from verirange.model.problem import Span
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import (
    Constant,
    constant_of,
    ends_of,
    is_pair,
    items_of,
    span_between,
)
from verirange.readers.robots import angles
from verirange.readers.robots.joints import Arm, Drive, Joint, Pose

_COLUMNS = ("a", "alpha", "d", "theta")
_ANGLES = ("alpha", "theta")
_KEYS = (*_COLUMNS, "offset", "name")
_ZERO = constant(0)


class _Row(NamedTuple):
    joint: Joint
    span: Span | None
    doubtful: list[str]
    """The keys whose angles seem to be in the other unit."""


def read_dh(rows: object, modified: bool, degrees: bool) -> Arm:
    """See Problem.from_dh."""
    if not (table := items_of(rows)):
        raise InputError(f"expected a list with a row for each joint, not {quoted(rows)}")
    joints, limits, places = dict[str, Joint](), list[Span](), list[str]()
    for number, row in enumerate(table, start=1):
        with at(f"row {number}"):
            joint, span, doubtful = _row({"name": f"q{number}", **_cells(row)}, modified, degrees)
            if joints.setdefault(joint.name, joint) is not joint:
                raise InputError(f"an earlier row is named {quoted(joint.name)} too")
        limits += [span] if span else []
        places += [f"{key} in row {number}" for key in doubtful]
    if not limits:
        raise InputError("no joint moves: give theta, or d, as a pair of limits such as (-1, 1)")
    links = tuple(f"link{i}" for i in range(len(table) + 1))
    if degrees:
        warnings = angles.taken_as_degrees(places, "For radians, leave out degrees=True.")
    else:
        warnings = angles.taken_as_radians(
            places, 'For degrees, give degrees=True, or write "90deg".'
        )
    return Arm(links, tuple(joints.values()), tuple(limits), warnings=warnings)


def _cells(row: object) -> Mapping[str, object]:
    if isinstance(row, Mapping):
        for key in row:
            if key not in _KEYS:
                raise InputError(f"unknown key {quoted(key)}; {advice(str(key), _KEYS)}")
        return row
    if (cells := items_of(row)) is None or len(cells) != len(_COLUMNS):
        raise InputError(f"expected (a, alpha, d, theta) or a mapping of these, not {quoted(row)}")
    return dict(zip(_COLUMNS, cells, strict=True))


def _row(cells: Mapping[str, object], modified: bool, degrees: bool) -> _Row:
    """A row is a screw along z, in which the joint moves, and one along x."""
    name = check_label(cells["name"])
    moving = [column for column in _COLUMNS if is_pair(cells.get(column))]
    if moving not in ([], ["d"], ["theta"]):
        raise InputError("a pair of limits is for theta, if the joint turns, or else for d")
    if "offset" in cells and not moving:
        raise InputError("an offset is added to theta or d, whichever is a pair of limits")

    doubtful = []

    def angle(key: str, given: object) -> Graph:
        value = angles.degrees_of(given) if degrees else constant_of(given)
        seem_other = angles.seem_radians if degrees else angles.seem_degrees
        if seem_other([value]) and key not in doubtful:
            doubtful.append(key)
        return angles.in_radians(value) if degrees else value

    values, drive, span = {}, None, None
    for column in _COLUMNS:
        key = "offset" if column in moving else column
        with at(key):
            given = cells.get(key, 0)
            values[column] = angle(key, given) if column in _ANGLES else constant_of(given)
    for column in moving:
        with at(column):
            lo, hi = ends_of(cells[column])
            if column in _ANGLES:
                lo, hi = (Constant(angle(column, end), quoted(end)) for end in (lo, hi))
            span = span_between(name, lo, hi, Scope())
        drive = Drive(name, slides=column == "d")
    along_z = Pose((_ZERO, _ZERO, values["d"]), (_ZERO, _ZERO, values["theta"]))
    along_x = Pose((values["a"], _ZERO, _ZERO), (values["alpha"], _ZERO, _ZERO))
    origin, end = (along_x, along_z) if modified else (along_z, along_x)
    return _Row(Joint(name, origin, drive, end), span, doubtful)
