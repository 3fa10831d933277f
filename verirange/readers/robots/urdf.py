"""The arm between two links of a URDF file. Only the joints that bear on it are looked into."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import chain, islice

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.files.reading import UNREADABLE
from verirange.model.graph import constant
from verirange.model.names import check_label
from verirange.model.problem import Span
from verirange.readers.formats import naming_other_formats
from verirange.readers.formulas.numerals import decimal, exact
from verirange.readers.formulas.parser import Scope
from verirange.readers.formulas.refusals import DECIMAL_COMMA
from verirange.readers.intervals import span_between
from verirange.readers.robots.angles import TWO_TURNS, seem_degrees, taken_as_radians
from verirange.readers.robots.joints import Arm, Drive, Joint, Pose
from verirange.readers.robots.markup import Element, read_markup
from verirange.readers.robots.slips import slips_among, slips_in
from verirange.readers.robots.tree import (
    Tree,
    attribute_of,
    end_of,
    other_roots,
    part_of,
    tree_of,
    way,
)

_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_MOVING = ("revolute", "continuous", "prismatic")
_FREE = ("floating", "planar")
_ENDLESS = 100  # radians each way: limits past this, such as 999999, stand for none
_LISTED_SLIPS = 10
_CODE_PAGE = (
    "some names have letters of an unknown code page, which cannot be told apart. Save the file as "
    'UTF-8, or start it with its encoding, as in <?xml version="1.0" encoding="GBK"?>.'
)


def read_urdf(
    text: str, source: str, tip: str | None, base: str | None, limits: Mapping[str, Span]
) -> Arm:
    """The arm from base to tip, where `limits` take the place of the file's."""
    with naming_other_formats(text, source):
        robot, tree = read_markup(text, source), None
        try:
            tree = tree_of(robot, source)
            arm = _arm(tree, tip, base, limits)
        except InputError as error:  # a slip in the file may be its cause
            joints = (element for element in robot.children if element.tag == "joint")
            for doubt in islice(_doubts(robot, joints, source, tree), 1):
                error.args = (f"{error}\n{doubt}",)
            raise
    read = _bearing_on(tree, arm)
    doubts = _doubts(robot, (tree.joints[name] for name in read), source, tree)
    degrees = _in_degrees(tree, arm, read, limits)
    return arm._replace(warnings=(*degrees, *islice(doubts, _LISTED_SLIPS)))


def _arm(tree: Tree, tip: str | None, base: str | None, limits: Mapping[str, Span]) -> Arm:
    with at(tree.source):
        links, descent = way(tree, tip, base)
    joints = []
    for i in range(len(links) - 1):
        name, _ = tree.above[links[i + 1] if i >= descent else links[i]]
        joints.append(_joint(tree, name)._replace(reversed=i < descent))

    drives = [joint.drive for joint in joints if joint.drive]
    leaders = dict.fromkeys(drive.leader for drive in drives)
    with at(tree.source):
        between = f"between {quoted(links[0])} and {quoted(links[-1])}"
        if not leaders:
            raise InputError(f"no joint moves {between}; choose another tip or base")
        for name in limits:
            if name not in leaders:
                raise InputError(
                    f"limits are given for {quoted(name)}, which is no joint that moves by itself "
                    f"{between}; {advice(name, leaders)}"
                )
    spans, endless = [], []
    for leader in leaders:
        with tree.at(leader):
            span = limits.get(leader) or _limits(tree.joints[leader], leader, drives)
        spans.append(span or span_between(leader, "-pi", "pi", Scope()))
        endless += [leader] * (span is None)
    return Arm(tuple(links), tuple(joints), tuple(spans), tuple(endless))


def _bearing_on(tree: Tree, arm: Arm) -> Collection[str]:
    """The arm's joints, and those that they mimic."""
    names = dict.fromkeys(joint.name for joint in arm.joints)
    for name in [joint.name for joint in arm.joints if joint.drive]:
        while mimic := part_of(tree.joints[name], "mimic"):
            names[name := mimic.attributes["joint"]] = None
    return names


def _doubts(
    robot: Element, joints: Iterable[Element], source: str, tree: Tree | None
) -> Iterator[str]:
    """Where the file as a whole, or one of these joints, may not say what was meant."""
    if any(UNREADABLE in element.attributes.get("name", "") for element in _framework(robot)):
        yield f"{source}: {_CODE_PAGE}"
    slips = chain(slips_among(robot), chain.from_iterable(map(slips_in, joints)))
    yield from (f"{source}, {slip}" for slip in slips)
    yield from other_roots(tree) if tree else ()


def _framework(robot: Element) -> Iterator[Element]:
    return (element for element in robot.children if element.tag in ("link", "joint"))


def _in_degrees(
    tree: Tree, arm: Arm, read: Collection[str], limits: Mapping[str, Span]
) -> tuple[str, ...]:
    """Warnings of the file's angles, and of the user's, that seem to be in degrees."""
    kinds = {name: tree.joints[name].attributes["type"] for name in read}
    turning = [name for name in read if kinds[name] in ("revolute", "continuous")]
    written = [("rpy", x.name) for x in arm.joints if seem_degrees(x.origin.rpy)]
    for name in turning:
        joint = tree.joints[name]
        if mimic := part_of(joint, "mimic"):
            offsets = map(constant, _numbers(mimic, "offset", "0"))
            written += [("mimic offset", name)] * seem_degrees(offsets)
        elif name not in limits and kinds[name] == "revolute":
            ends = map(constant, _ends(part_of(joint, "limit")))
            written += [("limits", name)] * seem_degrees(ends, TWO_TURNS)
    places = [f"the {x} of {quoted(name)} (line {tree.joints[name].line})" for x, name in written]
    given = [x for x in limits.values() if x.name in turning and seem_degrees((x.lo, x.hi))]
    return (
        *taken_as_radians(
            places, f"A URDF is in radians, so if they are degrees, mend {tree.source}."
        ),
        *taken_as_radians(
            [f"the limits given for {quoted(span.name)}" for span in given],
            "For degrees, write [-45deg,45deg].",
        ),
    )


def _joint(tree: Tree, name: str) -> Joint:
    element = tree.joints[name]
    with tree.at(name):
        check_label(name)
        kind, origin = _kind(element), part_of(element, "origin")
        if origin and "quat_xyzw" in origin.attributes:
            raise InputError("the quat_xyzw of <origin> is not read; give the rotation as rpy")
        xyz, rpy = (tuple(map(constant, _numbers(origin, key, "0 0 0"))) for key in Pose._fields)
        if kind == "fixed":
            return Joint(name, Pose(xyz, rpy), None)
        if not any(axis := _numbers(part_of(element, "axis"), "xyz", "1 0 0")):
            raise InputError('its axis is 0 0 0; give it a direction, or type="fixed"')
    drive = _followed(tree, Drive(name, kind == "prismatic", axis))
    return Joint(name, Pose(xyz, rpy), drive)


def _kind(joint: Element) -> str:
    kind = attribute_of(joint, "type")
    if kind in _FREE:
        raise InputError(
            f"a {kind} joint has no limits; start beyond it with --base "
            f"{quoted(end_of(joint, 'child'))}, or write it as prismatic and revolute joints"
        )
    if kind not in (*_MOVING, "fixed"):
        raise InputError(f"unknown type {quoted(kind)}; {advice(kind, (*_MOVING, 'fixed'))}")
    return kind


def _followed(tree: Tree, drive: Drive) -> Drive:
    """The drive in terms of the joint that mimics no other."""
    seen = set()
    while True:
        seen.add(drive.leader)
        with tree.at(drive.leader):
            if (mimic := part_of(tree.joints[drive.leader], "mimic")) is None:
                return drive
            leader = check_label(attribute_of(mimic, "joint"))
            if (
                leader not in tree.joints
                or tree.joints[leader].attributes.get("type") not in _MOVING
            ):
                raise InputError(f"it mimics {quoted(leader)}, which is no joint that moves")
            if leader in seen:
                raise InputError(f"it mimics {quoted(leader)}, which in turn follows it")
            if len(seen) > quotas.MIMICS:
                raise InputError(f"at most {quotas.MIMICS} joints may mimic each other in a row")
            (multiplier,) = _numbers(mimic, "multiplier", "1")
            (offset,) = _numbers(mimic, "offset", "0")
            drive = drive._replace(
                leader=leader,
                multiplier=exact(drive.multiplier * multiplier),
                offset=exact(drive.multiplier * offset + drive.offset),
            )


def _limits(joint: Element, name: str, drives: Collection[Drive]) -> Span | None:
    """None if it turns without end, and the arm is the same after each turn."""
    kind, remedy = _kind(joint), f"--limit {quoted(name + '=[lo,hi]')} (limits= in Python)"
    driven = [drive for drive in drives if drive.leader == name]
    periodic = all(not drive.slides and drive.multiplier.denominator == 1 for drive in driven)
    if kind == "continuous":
        if not periodic:
            raise InputError(
                "it turns without end, and a joint that mimics it is not back in place after one "
                f"turn; give it limits with {remedy}"
            )
        return None
    limit = part_of(joint, "limit")
    if limit is None or not {"lower", "upper"} & limit.attributes.keys():
        raise InputError(f'it has no <limit lower="…" upper="…">; add one, or give {remedy}')
    lo, hi = _ends(limit)
    if lo > hi:
        raise InputError(f"its lower limit is above its upper limit; mend that, or give {remedy}")
    if periodic and lo <= -_ENDLESS and hi >= _ENDLESS:
        return None
    return span_between(name, lo, hi, Scope())


def _ends(limit: Element | None) -> list[Fraction]:
    return [_numbers(limit, end, "0")[0] for end in ("lower", "upper")]


def _numbers(element: Element | None, key: str, default: str) -> tuple[Fraction, ...]:
    """As many as the default has, each exactly as it is written."""
    if element is None or key not in element.attributes:
        return tuple(map(Fraction, default.split()))
    text, count = attribute_of(element, key), len(default.split())
    words = text.split()
    with at(f"{key} of <{element.tag}>"):
        if len(words) != count or not all(map(_NUMBER.fullmatch, words)):
            hint = _on_commas(words, count)
            raise InputError(f"expected the likes of {default!r}, not {quoted(text)}{hint}")
        return tuple(map(decimal, words))


def _on_commas(words: Collection[str], count: int) -> str:
    if not any("," in word for word in words):
        return ""
    if len(words) == count and not any(word.endswith(",") for word in words):
        return f"; it has a decimal comma: {DECIMAL_COMMA}"
    return "; put spaces between the numbers, and no commas"
