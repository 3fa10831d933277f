"""The links of a URDF file, and the way from one to another."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import NamedTuple

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import advice, at, quoted, some_of
from verirange.model.names import check_label
from verirange.readers.formats import XACRO
from verirange.readers.robots.markup import Element

_LISTED_LEAVES = 60
_OLD_XACRO = ("include", "macro", "property")  # these had no prefix once
_SRDF = ("group", "virtual_joint", "disable_collisions")


class Tree(NamedTuple):
    source: str
    links: Mapping[str, bool]
    """Whether each has a <link>, and is not just named by a joint."""
    joints: Mapping[str, Element]
    above: Mapping[str, tuple[str, str]]
    """For each link but a root, its joint and its parent."""

    def at(self, joint: str) -> AbstractContextManager[None]:
        return at(f"{self.source}, line {self.joints[joint].line}, joint {quoted(joint)}")


def tree_of(robot: Element, source: str) -> Tree:
    if robot.tag != "robot":
        raise InputError(
            f"{source}: a URDF file starts with <robot>, not {quoted(robot.tag)}; "
            "export the model as URDF"
        )
    links, joints, above = dict[str, bool](), dict[str, Element](), dict[str, tuple[str, str]]()
    for element in robot.children:
        with at(f"{source}, line {element.line}"):
            own = [element, *(element.children if element.tag == "joint" else ())]
            if any(part.tag.startswith("xacro:") for part in own):
                raise InputError(XACRO)
            if element.tag == "link":
                links[attribute_of(element, "name")] = True
            elif element.tag == "joint":
                name = attribute_of(element, "name")
                parent, child = (end_of(element, end) for end in ("parent", "child"))
                if name in joints:
                    raise InputError(f"line {joints[name].line} has a joint {quoted(name)} too")
                if child in above:
                    raise InputError(
                        f"the link {quoted(child)} is the child of {quoted(above[child][0])} "
                        "already; a URDF is a tree, and cannot close a loop"
                    )
                joints[name], above[child] = element, (name, parent)
                links |= {link: False for link in (parent, child) if link not in links}
    if not joints:
        raise InputError(f"{source}: {_why_no_joint(robot)}")
    return Tree(source, links, joints, above)


def _why_no_joint(robot: Element) -> str:
    tags = {element.tag for element in robot.children}
    if tags.intersection(_OLD_XACRO):
        return XACRO
    if tags.intersection(_SRDF):
        return "this is an SRDF file of MoveIt, which has no kinematics; give the robot's URDF"
    return "the robot has no <joint>"


def way(tree: Tree, tip: str | None, base: str | None) -> tuple[list[str], int]:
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


def _only_leaf(tree: Tree) -> str:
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


def _ancestors(tree: Tree, link: str, role: str) -> list[str]:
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


def part_of(joint: Element, tag: str) -> Element | None:
    found = [part for part in joint.children if part.tag == tag]
    if len(found) > 1:
        raise InputError(f"it has <{tag}> on line {found[0].line} and on line {found[1].line}")
    return found[0] if found else None


def end_of(joint: Element, tag: str) -> str:
    if (part := part_of(joint, tag)) is None:
        raise InputError(f'the joint has no <{tag} link="…">')
    return attribute_of(part, "link")


def attribute_of(element: Element, key: str) -> str:
    if key not in element.attributes:
        raise InputError(f'<{element.tag}> has no {key}="…"')
    text = element.attributes[key]
    if "${" in text or "$(" in text:
        raise InputError(f"{quoted(text)}: {XACRO}")
    return text


def other_roots(tree: Tree) -> Iterator[str]:
    """A warning if the links fall apart, as they do where a joint misspells one."""
    roots = [link for link in tree.links if link not in tree.above]
    if len(roots) < 2:
        return
    declared = [
        link for link, has_element in tree.links.items() if has_element and link.isprintable()
    ]
    strays = [link for link, has_element in tree.links.items() if not has_element]
    sentence = (
        f"{tree.source}: the robot has {len(roots):,} roots, {some_of(list(map(quoted, roots)))}, "
        "where a URDF has one. So a joint may be missing from the arm."
    )
    if strays and declared:
        sentence += f" No <link> is named {quoted(strays[-1])}; {advice(strays[-1], declared)}"
    yield sentence
