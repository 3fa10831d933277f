"""The constraints that hold an axis of the tip to a direction.

That axis is three more numbers beside the tool's point, too many for stages. So its formulas are
made short instead: turns about one axis are added up, and those that do not matter are left out.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from verirange.model.graph import Term
from verirange.readers.formulas.degrees import HALF_TURN
from verirange.readers.robots import motions
from verirange.readers.robots.draft import Draft
from verirange.readers.robots.joints import BASIS, Arm, Joint, Pose
from verirange.readers.robots.motions import Signed, Vector
from verirange.readers.robots.options import Pointing


class _Turn(NamedTuple):
    joint: str
    axis: Sequence[Fraction]
    angle: Signed


def aimed(draft: Draft, arm: Arm, pointing: Pointing) -> list[Term]:
    """Each g, for g ≤ 0, but none that always holds.

    Parallel vectors meet three equalities, of which a proof needs independent ones. Two suffice.
    """
    builder, k = draft.builder, pointing.largest
    aim = draft.constants(pointing.direction)
    axis = _carried(draft, arm, motions.numbers(builder, BASIS[pointing.axis]), aim)
    along = motions.dot(aim, axis)
    if pointing.cone:
        radians = motions.value_of(builder, pointing.cone).term * builder.pi() / HALF_TURN
        cosine, _ = motions.angle_of(Signed(radians))
        links = [(motions.length(aim) * cosine).term - along.term]
    else:
        across = [(aim[k] * axis[i] - aim[i] * axis[k]).size for i in range(3) if i != k]
        links = [*(g for size in across for g in (size, -size)), (-along).term]
    return [g for g in links if (value := builder.rational(g)) is None or value > 0]


def _carried(draft: Draft, arm: Arm, axis: Vector, aim: Vector) -> Vector:
    """The tip's axis in the base's frame, but for a last turn about the aim, as a waist's is."""
    turns = _merged(draft, [x for joint in reversed(arm.joints) for x in _turns(draft, joint)])
    if turns and _parallel(motions.numbers(draft.builder, turns[-1].axis), aim):
        turns.pop()
    for turn in turns:
        varies = draft.builder.graph([turn.angle.size]).variables
        angle = draft.named(f"angle_{turn.joint}", turn.angle) if varies else turn.angle
        axis = motions.turned(axis, turn.axis, motions.angle_of(angle))
        axis = draft.coordinates(axis, "axis_", "" if turn is turns[-1] else f"_{turn.joint}")
    return axis


def _turns(draft: Draft, joint: Joint) -> list[_Turn]:
    """Those that take a direction across a joint, toward the base."""

    def of(pose: Pose) -> Iterator[_Turn]:
        return (_Turn(joint.name, *x) for x in zip(BASIS, draft.constants(pose.rpy), strict=True))

    drive = joint.drive
    own = [_Turn(joint.name, drive.axis, draft.motion(drive))] if drive and not drive.slides else []
    turns = [*of(joint.end), *own, *of(joint.origin)]
    return [x._replace(angle=-x.angle) for x in reversed(turns)] if joint.reversed else turns


def _merged(draft: Draft, turns: Sequence[_Turn]) -> list[_Turn]:
    """The same rotation, with no turn by 0 and no two neighbours about one line."""
    merged: list[_Turn] = []
    for turn in (turn for turn in turns if not turn.angle.zero):
        if merged:
            before, after = (motions.numbers(draft.builder, x.axis) for x in (merged[-1], turn))
            if _parallel(before, after):
                angle = merged.pop().angle
                opposed = motions.dot(before, after).negative
                turn = turn._replace(angle=(-angle if opposed else angle) + turn.angle)
        merged += [turn] * (not turn.angle.zero)
    return merged


def _parallel(a: Vector, b: Vector) -> bool:
    """False also if their form does not show it."""
    return all(x.zero for x in motions.cross(a, b))
