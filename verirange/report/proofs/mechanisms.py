"""The steps of a mechanism, in the names of its problem."""

import math
from functools import partial

import numpy as np

from verirange.base.arrays import Floats, Ints
from verirange.kernel.claims import Joint, Mechanism
from verirange.kernel.stages.graphs import steps_of
from verirange.kernel.system import System
from verirange.model.labels import label
from verirange.model.problem import Problem, Span
from verirange.report.proofs.steps import NOWHERE, Step
from verirange.report.words.notation import span_text
from verirange.report.words.phrases import counted


def mechanism_steps(prefix: str, problem: Problem, mechanism: Mechanism) -> list[Step]:
    """For the problem of stage 0: its joints, the balls outside, and the box of those inside."""
    system, joints = System.of(problem, range(3)), mechanism.joints
    order = [step.inputs[0] for step in steps_of(system, [x.state for x in mechanism.places])]
    spans = [problem.variables[i] for i in order]
    lo, hi = system.limits.outward[order].T
    widths = np.where([joint.turning for joint in joints], 2 * math.pi, hi - lo)
    pitches = widths / [joint.pieces for joint in joints]
    counts = np.bincount(mechanism.hosts, minlength=len(mechanism.boxes)).tolist()

    def box(knots: Ints, count: int) -> str:
        ends = lo[:, None] + knots * pitches[:, None]
        values = ", ".join(map(_about, spans, ends))
        return (
            f"reaches all of {counted(count, 'ball')}, as its faces wind round them: about {values}"
        )

    def clear() -> str:
        balls = counted(len(mechanism.outside.radii), "ball")
        return f"by a table of distances after each joint, no value lies in any of {balls}"

    moves = (partial(_moves, *pair) for pair in zip(spans, joints, strict=True))
    boxes = (partial(box, *pair) for pair in zip(mechanism.boxes, counts, strict=True))
    return [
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
    """For each cell, the box that reaches its ball inside; or -1."""
    return np.append(mechanism.hosts, -1)[mechanism.inside.uses]
