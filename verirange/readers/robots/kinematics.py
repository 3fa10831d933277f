"""The problem of an arm: where its tip can be, as seen from its base.

The tip is a point that each joint moves in turn, from the last joint to the first. So all that one
joint hands to the next is three numbers, and the problem has stages. A direction is three more,
which is too many for stages, so it is carried no further than a constraint on it needs.
"""

import re
from collections.abc import Sequence
from itertools import count, takewhile

from attrs import Factory, define, evolve

from verirange.base import quotas
from verirange.model.graph import Builder, Term, constant
from verirange.model.names import canonical, is_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.model.wording import Linkage, Wording
from verirange.readers.robots import motions
from verirange.readers.robots.joints import AXES, ZEROS, Arm, Drive, Joint, Pose, Triple
from verirange.readers.robots.motions import Signed, Vector
from verirange.readers.robots.options import Pointing, Tool

_DIRECTION = ("axis_x", "axis_y", "axis_z")
_STEM_LENGTH = quotas.NAME_LENGTH - 10  # leaves room to tell equal names apart


def arm_problem(arm: Arm, tool: Tool) -> Problem:
    """Its outputs are the tool's point, and its constraints are on the tool's direction."""
    check_dimensions(len(arm.limits), len(AXES))
    draft = _Draft(arm.limits)
    variables = draft.variables()
    point = _Carrier(draft, AXES, shifts=True).to_base(arm, tool.offset)
    roots, constraints = [x.term for x in point], list[str]()
    if pointing := tool.pointing:
        axis = tuple(constant(i == pointing.axis) for i in range(len(AXES)))
        part = _aiming_part(arm, pointing.direction)
        carried = _Carrier(draft, _DIRECTION, shifts=False).to_base(part, axis)
        links = _aimed(list(map(draft.named, _DIRECTION, carried)), pointing)
        roots += links
        constraints += ["cone" if pointing.cone else "pointing"] * len(links)

    joints = tuple(joint.name for joint in arm.joints)
    wording = draft.finished(roots, Linkage(arm.links, joints, arm.endless, tool.offset != ZEROS))
    return Problem(
        variables, (), AXES, tuple(constraints), wording.expanded(len(variables)), wording
    )


def _aiming_part(arm: Arm, direction: Triple) -> Arm:
    """Without the first joints that leave a direction as it is, as a waist leaves the vertical.

    The direction may as well be asked for beyond them, and then those joints can still be stages.
    """
    carrier = _Carrier(_Draft(arm.limits), _DIRECTION, shifts=False)
    aim = carrier.constants(direction)

    def keeps_it(joint: Joint) -> bool:
        return all(x.term == y.term for x, y in zip(carrier.across(joint, aim), aim, strict=True))

    count = len(list(takewhile(keeps_it, arm.joints)))
    return arm._replace(links=arm.links[count:], joints=arm.joints[count:])


def _aimed(axis: Vector, pointing: Pointing) -> list[Term]:
    """Each g, for g ≤ 0, that holds a unit vector to a direction; but none that always holds.

    Parallel vectors meet three equalities, of which any proof needs independent ones. Two suffice.
    """
    builder, k = axis[0].size.builder, pointing.largest
    aim = [motions.value_of(builder, x) for x in pointing.direction]
    along = motions.dot(aim, axis)
    if pointing.cone:
        radians = motions.value_of(builder, pointing.cone).term * builder.pi() / 180
        cosine, _ = motions.angle_of(Signed(radians))
        links = [(motions.length(aim) * cosine).term - along.term]
    else:
        across = [(aim[k] * axis[i] - aim[i] * axis[k]).size for i in range(len(AXES)) if i != k]
        links = [*(g for size in across for g in (size, -size)), (-along).term]
    return [g for g in links if (value := builder.rational(g)) is None or value > 0]


@define
class _Draft:
    """Formulas in the making."""

    limits: Sequence[Span]
    builder: Builder = Factory(Builder)
    definitions: dict[str, Term] = Factory(dict)
    taken: set[str] = Factory(lambda: set(AXES))

    def variables(self) -> tuple[Span, ...]:
        """Named for their joints. Those whose names suit a formula have the first choice."""
        ranked = sorted(self.limits, key=lambda span: not is_name(span.name))
        names = {span.name: self.fresh(span.name) for span in ranked}
        return tuple(evolve(span, name=names[span.name]) for span in self.limits)

    def fresh(self, wish: str) -> str:
        """A name for formulas that is not taken: the wish itself if it can be."""
        stem = wish
        if not is_name(stem):
            stem = re.sub(r"\W", "_", wish[:_STEM_LENGTH], flags=re.ASCII)
            stem = stem if is_name(stem) else f"q_{stem}"
        others = (f"{stem[:_STEM_LENGTH]}_{i}" for i in count(2))
        while canonical(stem) in self.taken:
            stem = next(others)
        self.taken.add(canonical(stem))
        return stem

    def joint_value(self, name: str) -> Signed:
        """A locked joint is a number, so that it costs nothing."""
        position, limits = next(x for x in enumerate(self.limits) if x[1].name == name)
        if limits.lo is not None and limits.lo == limits.hi:
            return motions.value_of(self.builder, limits.lo)
        return Signed(self.builder.variable(position))

    def named(self, wish: str, value: Signed) -> Signed:
        """The value by a name, unless it is a number or has a name."""
        if not self.builder.arguments(value.size):
            return value
        self.definitions[self.fresh(wish)] = value.term
        return Signed(self.builder.variable(len(self.limits) + len(self.definitions) - 1))

    def finished(self, roots: Sequence[Term], linkage: Linkage) -> Wording:
        graph = self.builder.graph([*self.definitions.values(), *roots])
        return Wording(tuple(self.definitions), graph, linkage)


@define
class _Carrier:
    """Takes a vector from frame to frame, and names its coordinates in each."""

    draft: _Draft
    coordinates: Sequence[str]
    shifts: bool
    """True for a point, and False for a direction."""

    def to_base(self, arm: Arm, start: Triple) -> Vector:
        vector = self.constants(start)
        for link, joint in reversed(list(zip(arm.links[1:], arm.joints, strict=True))):
            vector = self.across(joint, self.named(link, vector))
        return vector

    def across(self, joint: Joint, vector: Vector) -> Vector:
        first, last = (joint.origin, joint.end) if joint.reversed else (joint.end, joint.origin)
        vector = self.placed(first, vector, joint.reversed)
        if joint.drive:
            vector = self.moved(joint.drive, self.named(joint.name, vector), joint.reversed)
        if last.rpy != ZEROS:
            vector = self.named(joint.name, vector)
        return self.placed(last, vector, joint.reversed)

    def placed(self, pose: Pose, vector: Vector, inverse: bool) -> Vector:
        axes = motions.turned_axes(self.draft.builder, pose.rpy)
        shift = self.constants(pose.xyz if self.shifts else ZEROS)
        if inverse:
            return motions.product(axes, list(map(Signed.__sub__, vector, shift)))
        rotation = list(zip(*axes, strict=True))
        return list(map(Signed.__add__, motions.product(rotation, vector), shift))

    def moved(self, drive: Drive, vector: Vector, inverse: bool) -> Vector:
        builder = self.draft.builder
        value = motions.number(builder, drive.multiplier) * self.draft.joint_value(drive.leader)
        value += motions.number(builder, drive.offset)
        value = -value if inverse else value
        if not drive.slides:
            return motions.turned(vector, drive.axis, motions.angle_of(value))
        if not self.shifts:
            return vector
        return [
            x + u * value for x, u in zip(vector, motions.unit(builder, drive.axis), strict=True)
        ]

    def constants(self, triple: Triple) -> Vector:
        return [motions.value_of(self.draft.builder, x) for x in triple]

    def named(self, frame: str, vector: Vector) -> Vector:
        wishes = (f"{coordinate}_{frame}" for coordinate in self.coordinates)
        return list(map(self.draft.named, wishes, vector))
