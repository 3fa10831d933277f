"""The arm between two links of a URDF file. Only the joints that bear on it are looked into."""

import re
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import NamedTuple

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted
from verirange.model.graph import constant
from verirange.model.names import check_label
from verirange.model.problem import Span
from verirange.readers.formulas.numerals import decimal, exact
from verirange.readers.formulas.parser import Scope
from verirange.readers.intervals import span_between
from verirange.readers.robots.joints import Arm, Drive, Joint, Pose
from verirange.readers.robots.markup import Element, read_markup

_XACRO = "this is a xacro file; expand it first, as in: xacro robot.urdf.xacro > robot.urdf"

_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_MOVING = ("revolute", "continuous", "prismatic")
_FREE = ("floating", "planar")
_ENDLESS = 100  # radians each way: limits past this, such as 999999, stand for none
_LISTED_LEAVES = 60


class _Tree(NamedTuple):
    source: str
    links: Collection[str]
    joints: Mapping[str, Element]
    above: Mapping[str, tuple[str, str]]
    """For each link but a root, its joint and its parent."""

    def at(self, joint: str) -> AbstractContextManager[None]:
        return at(f"{self.source}, line {self.joints[joint].line}, joint {quoted(joint)}")


def is_urdf(name: str) -> bool:
    """By a file's suffix. A xacro file counts, so that it is told the remedy."""
    return name.lower().endswith((".urdf", ".xacro"))


def read_urdf(
    text: str, source: str, tip: str | None, base: str | None, limits: Mapping[str, Span]
) -> Arm:
    """The arm from base to tip, where `limits` take the place of the file's."""
    tree = _tree(read_markup(text, source), source)
    with at(source):
        links, descent = _way(tree, tip, base)
    joints = []
    for i in range(len(links) - 1):
        name, _ = tree.above[links[i + 1] if i >= descent else links[i]]
        joints.append(_joint(tree, name)._replace(reversed=i < descent))

    drives = [joint.drive for joint in joints if joint.drive]
    leaders = dict.fromkeys(drive.leader for drive in drives)
    with at(source):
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


def _tree(robot: Element, source: str) -> _Tree:
    if robot.tag != "robot":
        raise InputError(
            f"{source}: a URDF file starts with <robot>, not {quoted(robot.tag)}; "
            "export the model as URDF"
        )
    links, joints, above = dict[str, None](), dict[str, Element](), dict[str, tuple[str, str]]()
    for element in robot.children:
        with at(f"{source}, line {element.line}"):
            own = [element, *(element.children if element.tag == "joint" else ())]
            if any(part.tag.startswith("xacro:") for part in own):
                raise InputError(_XACRO)
            if element.tag == "link":
                links[_attribute(element, "name")] = None
            elif element.tag == "joint":
                name = _attribute(element, "name")
                parent, child = (_end(element, end) for end in ("parent", "child"))
                if name in joints:
                    raise InputError(f"line {joints[name].line} has a joint {quoted(name)} too")
                if child in above:
                    raise InputError(
                        f"the link {quoted(child)} is the child of {quoted(above[child][0])} "
                        "already; a URDF is a tree, and cannot close a loop"
                    )
                joints[name], above[child] = element, (name, parent)
                links.update(dict.fromkeys((parent, child)))
    if not joints:
        raise InputError(f"{source}: the robot has no <joint>")
    return _Tree(source, links, joints, above)


def _way(tree: _Tree, tip: str | None, base: str | None) -> tuple[list[str], int]:
    """The links from base to tip, and the position of the one that is nearest the root."""
    down = _ancestors(tree, _only_leaf(tree) if tip is None else tip, "tip")
    up = _ancestors(tree, down[-1] if base is None else base, "base")
    if up[-1] != down[-1]:
        raise InputError(f"no joints lead from {quoted(up[0])} to {quoted(down[0])}")
    shared = len(set(up) & set(down))
    descent = len(up) - shared
    links = up[: descent + 1] + down[:-shared][::-1]
    if len(links) > quotas.ARM_JOINTS + 1:
        raise InputError(f"at most {quotas.ARM_JOINTS:,} joints may lie between base and tip")
    return list(map(check_label, links)), descent


def _only_leaf(tree: _Tree) -> str:
    parents = {parent for _, parent in tree.above.values()}
    leaves = [link for link in tree.links if link in tree.above and link not in parents]
    if not leaves:
        raise InputError("the joints form a loop; a URDF is a tree")
    if len(leaves) > 1:
        listed = ", ".join(map(quoted, leaves[:_LISTED_LEAVES]))
        raise InputError(
            f"choose the tip with --tip LINK (tip= in Python). Any link will do; the robot's "
            f"{len(leaves)} ends are {listed}{', …' * (len(leaves) > _LISTED_LEAVES)}"
        )
    return leaves[0]


def _ancestors(tree: _Tree, link: str, role: str) -> list[str]:
    """From a link to its root."""
    if not isinstance(link, str) or link not in tree.links:
        legible = (name for name in tree.links if name.isprintable())
        raise InputError(f"the {role} {quoted(link)} is no link; {advice(str(link), legible)}")
    links = [link]
    while links[-1] in tree.above:
        if len(links) > len(tree.above):
            raise InputError(f"the joints above {quoted(link)} form a loop; a URDF is a tree")
        links.append(tree.above[links[-1]][1])
    return links


def _joint(tree: _Tree, name: str) -> Joint:
    element = tree.joints[name]
    with tree.at(name):
        check_label(name)
        kind, origin = _kind(element), _part(element, "origin")
        if origin and "quat_xyzw" in origin.attributes:
            raise InputError("the quat_xyzw of <origin> is not read; give the rotation as rpy")
        xyz, rpy = (tuple(map(constant, _numbers(origin, key, "0 0 0"))) for key in Pose._fields)
        if kind == "fixed":
            return Joint(name, Pose(xyz, rpy), None)
        if not any(axis := _numbers(_part(element, "axis"), "xyz", "1 0 0")):
            raise InputError('its axis is 0 0 0; give it a direction, or type="fixed"')
    drive = _followed(tree, Drive(name, kind == "prismatic", axis))
    return Joint(name, Pose(xyz, rpy), drive)


def _kind(joint: Element) -> str:
    kind = _attribute(joint, "type")
    if kind in _FREE:
        raise InputError(
            f"a {kind} joint has no limits; start beyond it with --base "
            f"{quoted(_end(joint, 'child'))}, or write it as prismatic and revolute joints"
        )
    if kind not in (*_MOVING, "fixed"):
        raise InputError(f"unknown type {quoted(kind)}; {advice(kind, (*_MOVING, 'fixed'))}")
    return kind


def _followed(tree: _Tree, drive: Drive) -> Drive:
    """The drive in terms of the joint that mimics no other."""
    seen = set()
    while True:
        seen.add(drive.leader)
        with tree.at(drive.leader):
            if (mimic := _part(tree.joints[drive.leader], "mimic")) is None:
                return drive
            leader = check_label(_attribute(mimic, "joint"))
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
    limit = _part(joint, "limit")
    if limit is None or not {"lower", "upper"} & limit.attributes.keys():
        raise InputError(f'it has no <limit lower="…" upper="…">; add one, or give {remedy}')
    (lo,), (hi,) = (_numbers(limit, end, "0") for end in ("lower", "upper"))
    if lo > hi:
        raise InputError(f"its lower limit is above its upper limit; mend that, or give {remedy}")
    if periodic and lo <= -_ENDLESS and hi >= _ENDLESS:
        return None
    return span_between(name, lo, hi, Scope())


def _part(joint: Element, tag: str) -> Element | None:
    found = [part for part in joint.children if part.tag == tag]
    if len(found) > 1:
        raise InputError(f"it has <{tag}> on line {found[0].line} and on line {found[1].line}")
    return found[0] if found else None


def _end(joint: Element, tag: str) -> str:
    if (part := _part(joint, tag)) is None:
        raise InputError(f'the joint has no <{tag} link="…">')
    return _attribute(part, "link")


def _attribute(element: Element, key: str) -> str:
    if key not in element.attributes:
        raise InputError(f'<{element.tag}> has no {key}="…"')
    text = element.attributes[key]
    if "${" in text or "$(" in text:
        raise InputError(f"{quoted(text)}: {_XACRO}")
    return text


def _numbers(element: Element | None, key: str, default: str) -> tuple[Fraction, ...]:
    """As many as the default has, each exactly as it is written."""
    if element is None or key not in element.attributes:
        return tuple(map(Fraction, default.split()))
    text, count = _attribute(element, key), len(default.split())
    words = text.split()
    with at(f"{key} of <{element.tag}>"):
        if len(words) != count or not all(map(_NUMBER.fullmatch, words)):
            raise InputError(f"expected the likes of {default!r}, not {quoted(text)}")
        return tuple(map(decimal, words))
