"""The arm of a Denavit–Hartenberg table."""

from collections.abc import Mapping

from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.graph import constant
from verirange.model.names import check_label
from verirange.model.problem import Span
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import constant_of, ends_of, is_pair, items_of, span_between
from verirange.readers.robots.joints import Arm, Drive, Joint, Pose

_COLUMNS = ("a", "alpha", "d", "theta")
_KEYS = (*_COLUMNS, "offset", "name")
_ZERO = constant(0)


def read_dh(rows: object, modified: bool) -> Arm:
    """See Problem.from_dh."""
    if not (table := items_of(rows)):
        raise InputError(f"expected a list with a row for each joint, not {quoted(rows)}")
    joints, limits = dict[str, Joint](), list[Span]()
    for number, row in enumerate(table, start=1):
        with at(f"row {number}"):
            joint, span = _joint({"name": f"q{number}", **_cells(row)}, modified)
            if joints.setdefault(joint.name, joint) is not joint:
                raise InputError(f"an earlier row is named {quoted(joint.name)} too")
        limits += [span] if span else []
    if not limits:
        raise InputError("no joint moves: give theta, or d, as a pair of limits such as (-1, 1)")
    links = tuple(f"link{i}" for i in range(len(table) + 1))
    return Arm(links, tuple(joints.values()), tuple(limits))


def _cells(row: object) -> Mapping[str, object]:
    if isinstance(row, Mapping):
        for key in row:
            if key not in _KEYS:
                raise InputError(f"unknown key {quoted(key)}; {advice(str(key), _KEYS)}")
        return row
    if (cells := items_of(row)) is None or len(cells) != len(_COLUMNS):
        raise InputError(f"expected (a, alpha, d, theta) or a mapping of these, not {quoted(row)}")
    return dict(zip(_COLUMNS, cells, strict=True))


def _joint(cells: Mapping[str, object], modified: bool) -> tuple[Joint, Span | None]:
    """A row is a screw along z, in which the joint moves, and one along x."""
    name = check_label(cells["name"])
    moving = [column for column in _COLUMNS if is_pair(cells.get(column))]
    if moving not in ([], ["d"], ["theta"]):
        raise InputError("a pair of limits is for theta, if the joint turns, or else for d")
    if "offset" in cells and not moving:
        raise InputError("an offset is added to theta or d, whichever is a pair of limits")

    values, drive, span = {}, None, None
    for column in _COLUMNS:
        key = "offset" if column in moving else column
        with at(key):
            values[column] = constant_of(cells.get(key, 0))
    for column in moving:
        with at(column):
            span = span_between(name, *ends_of(cells[column]), Scope())
        drive = Drive(name, slides=column == "d")
    along_z = Pose((_ZERO, _ZERO, values["d"]), (_ZERO, _ZERO, values["theta"]))
    along_x = Pose((values["a"], _ZERO, _ZERO), (values["alpha"], _ZERO, _ZERO))
    origin, end = (along_x, along_z) if modified else (along_z, along_x)
    return Joint(name, origin, drive, end), span
