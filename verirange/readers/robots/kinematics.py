"""The problem of an arm: where its tip can be, as seen from its base.

The tip is a point that each joint moves in turn, from the last joint to the first. So all that one
joint hands to the next is three numbers, and the problem has stages.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import count

from attrs import Factory, define, evolve

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.model.graph import Builder, Term
from verirange.model.names import PI, canonical, check_name
from verirange.model.problem import Problem, Span, check_dimensions
from verirange.model.wording import Formulas
from verirange.readers.robots import motions
from verirange.readers.robots.joints import ZEROS, Arm, Drive, Joint, Pose, Triple
from verirange.readers.robots.motions import Signed, Vector

AXES = ("x", "y", "z")
_STEM_LENGTH = quotas.NAME_LENGTH - 10  # leaves room to tell equal names apart


def arm_problem(arm: Arm, offset: Triple = ZEROS) -> Problem:
    """Its outputs are the point that lies at `offset` in the tip's frame."""
    if not arm.limits:
        raise InputError(
            f"no joint moves between {quoted(arm.links[0])} and {quoted(arm.links[-1])}; "
            "choose another tip or base"
        )
    check_dimensions(len(arm.limits), len(AXES))
    draft = _Draft(len(arm.limits))
    variables = tuple(evolve(span, name=draft.fresh(span.name)) for span in arm.limits)
    values = {span.name: draft.joint_value(i, span) for i, span in enumerate(arm.limits)}
    point = _Carrier(draft, values, AXES, shifts=True).to_base(arm, offset)
    formulas = draft.finished([x.term for x in point])
    return Problem(variables, (), AXES, (), formulas.expanded(len(variables)))


@define
class _Draft:
    """Formulas in the making."""

    inputs: int
    builder: Builder = Factory(Builder)
    definitions: dict[str, Term] = Factory(dict)
    taken: set[str] = Factory(lambda: {*AXES, *PI})

    def fresh(self, wish: str) -> str:
        """A name for formulas that is not taken: the wish itself if it can be."""
        stem = wish
        if not _is_name(stem):
            stem = re.sub(r"\W", "_", wish[:_STEM_LENGTH], flags=re.ASCII)
            stem = stem if _is_name(stem) else f"q_{stem}"
        others = (f"{stem[:_STEM_LENGTH]}_{i}" for i in count(2))
        while canonical(stem) in self.taken:
            stem = next(others)
        self.taken.add(canonical(stem))
        return stem

    def joint_value(self, position: int, limits: Span) -> Signed:
        """A locked joint is a number, so that it costs nothing."""
        if limits.lo is not None and limits.lo == limits.hi:
            return motions.value_of(self.builder, limits.lo)
        return Signed(self.builder.variable(position))

    def named(self, wish: str, value: Signed) -> Signed:
        """The value by a name, unless it is a number or has a name."""
        if len(self.builder.below([value.size])) == 1:
            return value
        self.definitions[self.fresh(wish)] = value.term
        return Signed(self.builder.variable(self.inputs + len(self.definitions) - 1))

    def finished(self, roots: Sequence[Term]) -> Formulas:
        graph = self.builder.graph([*self.definitions.values(), *roots])
        return Formulas(tuple(self.definitions), graph)


def _is_name(text: str) -> bool:
    try:
        return bool(check_name(text))
    except InputError:
        return False


@define
class _Carrier:
    """Takes a vector from frame to frame, and names its coordinates in each."""

    draft: _Draft
    values: Mapping[str, Signed]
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
        value = motions.number(builder, drive.multiplier) * self.values[drive.leader]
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
