"""The problem of an arm: where its tip can be, as seen from its base.

The tip is a point that each joint moves in turn, from the last joint to the first. So all that one
joint hands to the next is three numbers, and the problem has stages.
"""

from verirange.model.problem import Problem, check_dimensions
from verirange.model.wording import Linkage
from verirange.readers.robots import motions
from verirange.readers.robots.draft import Draft
from verirange.readers.robots.joints import AXES, ZEROS, Arm, Drive, Joint, Pose
from verirange.readers.robots.motions import Signed, Vector
from verirange.readers.robots.options import Tool
from verirange.readers.robots.pointing import aimed


def arm_problem(arm: Arm, tool: Tool) -> Problem:
    """Its outputs are the tool's point, and its constraints are on the tool's direction."""
    check_dimensions(len(arm.limits), len(AXES))
    draft = Draft(arm.limits)
    variables, point = draft.variables(), draft.constants(tool.offset)
    for link, joint in reversed(list(zip(arm.links[1:], arm.joints, strict=True))):
        point = _across(draft, joint, draft.coordinates(point, after=f"_{link}"))

    links = aimed(draft, arm, tool.pointing) if tool.pointing else []
    constraints = ("cone" if tool.pointing and tool.pointing.cone else "pointing",) * len(links)
    joints = tuple(joint.name for joint in arm.joints)
    pairs = zip(variables, arm.limits, strict=True)
    endless = tuple(variable.name for variable, joint in pairs if joint.name in arm.endless)
    linkage = Linkage(arm.links, joints, endless, offset=tool.offset != ZEROS)
    wording = draft.finished([*(x.term for x in point), *links], linkage)
    problem = Problem(variables, (), AXES, constraints, wording.expanded(len(variables)), wording)
    return problem.warned(*arm.warnings, *tool.warnings)


def _across(draft: Draft, joint: Joint, point: Vector) -> Vector:
    """From the frame of the link on the tip's side of a joint, to that on the base's side."""
    first, last = (joint.origin, joint.end) if joint.reversed else (joint.end, joint.origin)
    point = _placed(draft, first, point, joint.reversed)
    if joint.drive:
        point = draft.coordinates(point, after=f"_{joint.name}")
        point = _moved(draft, joint.drive, point, joint.reversed)
    if last.rpy != ZEROS:
        point = draft.coordinates(point, after=f"_{joint.name}")
    return _placed(draft, last, point, joint.reversed)


def _placed(draft: Draft, pose: Pose, point: Vector, inverse: bool) -> Vector:
    axes, shift = motions.turned_axes(draft.constants(pose.rpy)), draft.constants(pose.xyz)
    if inverse:
        return motions.product(axes, list(map(Signed.__sub__, point, shift)))
    rotation = list(zip(*axes, strict=True))
    return list(map(Signed.__add__, motions.product(rotation, point), shift))


def _moved(draft: Draft, drive: Drive, point: Vector, inverse: bool) -> Vector:
    motion = -draft.motion(drive) if inverse else draft.motion(drive)
    if not drive.slides:
        return motions.turned(point, drive.axis, motions.angle_of(motion))
    steps = (u * motion for u in motions.unit(draft.builder, drive.axis))
    return list(map(Signed.__add__, point, steps))
