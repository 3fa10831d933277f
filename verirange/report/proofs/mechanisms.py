"""The steps of a mechanism, in the names of its problem."""

import math
from functools import partial

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.kernel.claims import Joint, Mechanism
from verirange.kernel.mechanisms.joints import joint_steps, order_of
from verirange.kernel.mechanisms.stand_ins import likeness
from verirange.kernel.system import System
from verirange.model.graph import Graph
from verirange.model.labels import label
from verirange.model.problem import Problem, Span
from verirange.report.proofs.steps import NOWHERE, Step
from verirange.report.words.notation import span_text
from verirange.report.words.phrases import counted


def mechanism_steps(prefix: str, problem: Problem, mechanism: Mechanism) -> list[Step]:
    """For the problem of stage 0: its joints, the balls outside, and the boxes."""
    system, joints = System.of(problem, range(len(problem.outputs))), mechanism.joints
    order = [step.inputs[0] for step in joint_steps(system, mechanism.places, mechanism.stand_in)]
    spans = [problem.variables[i] for i in order]
    lo, hi = system.limits.outward[order].T
    widths = np.where([joint.turning for joint in joints], 2 * math.pi, hi - lo)
    pitches = widths / [joint.pieces for joint in joints]
    hosts = np.append(mechanism.hosts, mechanism.cell_hosts[mechanism.cell_hosts >= 0])
    counts = np.bincount(hosts, minlength=len(mechanism.boxes)).tolist()

    def box(knots: Ints, count: int) -> str:
        ends = lo[:, None] + knots * pitches[:, None]
        values = ", ".join(map(_about, spans, ends))
        reached = f"all of {counted(count, 'ball')}"
        if len(mechanism.cell_hosts):
            reached = f"the parts of {counted(count, 'cell')} that lie below its faces"
        return f"reaches {reached}, as its faces wind round them: about {values}"

    def clear() -> str:
        balls = counted(len(mechanism.outside.radii), "ball")
        return f"by a table of distances after each joint, no value lies in any of {balls}"

    def near(graph: Graph) -> str:
        every = order_of(order[::-1], (*system.graph.variables, *graph.variables))
        distance = max(likeness(system.graph, graph, every, problem.variables).distances)
        return (
            "multiplied out, the formulas are those of the joints below, but for about "
            f"{distance:.1g} at most, which the steps below allow for"
        )

    others = [partial(near, mechanism.stand_in)] if mechanism.stand_in else []
    moves = (partial(_moves, *pair) for pair in zip(spans, joints, strict=True))
    boxes = (partial(box, *pair) for pair in zip(mechanism.boxes, counts, strict=True))
    return [
        *(Step(f"{prefix}stage 0, stand-in", "stand-in", NOWHERE, x) for x in others),
        *(Step(f"{prefix}stage 0, joint {k}", "joint", NOWHERE, x) for k, x in enumerate(moves)),
        Step(f"{prefix}stage 0, outside", "clearance", NOWHERE, clear),
        *(Step(f"{prefix}stage 0, box {i}", "winding", NOWHERE, x) for i, x in enumerate(boxes)),
    ]


def _moves(span: Span, joint: Joint) -> str:
    turn = "; one turn stands for all" * joint.turning
    return f"{span_text(span)} moves the point rigidly, in {counted(joint.pieces, 'piece')}{turn}"


def _about(span: Span, ends: Floats) -> str:
    lo, hi = ends.tolist()
    onward = f" to {hi:.3g}" if lo < hi else ""
    return f"{label(span.name)} = {lo:.3g}{onward}"


def hosts_of(mechanism: Mechanism) -> Ints:
    """For each cell, the box that reaches its inner part; or -1."""
    if len(mechanism.cell_hosts):
        return mechanism.cell_hosts
    return np.append(mechanism.hosts, -1)[mechanism.inside.uses]
