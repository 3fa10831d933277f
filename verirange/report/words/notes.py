"""Plain remarks on a result: what was done for the user, and why a search stopped short.

A remark states a fact about the range only if the theorem has it. What samples suggest "seems" so.
"""

from collections.abc import Sequence

from verirange.kernel.check import Theorem
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim, State
from verirange.kernel.rules.matrices import RankClaim
from verirange.kernel.rules.paving import Paving
from verirange.kernel.stages.graphs import MOST_INPUTS, MOST_STATES
from verirange.kernel.system import Limits
from verirange.model.problem import Problem
from verirange.report.attained import between_doubles
from verirange.report.boxes import boxes_gap
from verirange.report.outer import outer_test
from verirange.report.words.caveats import NOT_WORST_CASE
from verirange.report.words.numbers import percent
from verirange.report.words.phrases import joined

_FEW_VARIABLES = 8  # with no more, they are all read at the start

_STOPS = {
    "time-limit": "The time limit came first. What is reported is proved.",
    "memory": "The memory budget came first. What is reported is proved.",
    "interrupted": "Interrupted. What is reported was proved before that.",
    "unbounded": "No finite bound was found: f seems to be unbounded, as it is near a pole. "
    "Limit the variables, or ask for a window.",
    "resolution": "The search stalled: what is left undecided does not shrink when it is split. "
    "What is reported is proved.",
}

_UNDECIDED = {
    "time-limit": "The time limit came first.",
    "memory": "The memory budget came first.",
    "interrupted": "Interrupted.",
    "resolution": "The boxes that are left are too small to split.",
}


_PARTIAL = "f may be undefined on part of the box. The range is taken over where it is defined."
_STRICT = (
    "The precondition has strict inequalities, which were closed: < is read as ≤, and > as ≥. "
    "So the domain also holds the points on those edges."
)
_UNEQUAL = (
    "The precondition rules out single values with !=, which was left out. "
    "So the domain also holds those, wherever f is defined."
)
_EMPTY = "The range is empty: no input meets the constraints with every formula defined."
_NONE_ALWAYS = "The range is empty: no output is reached for every value of the disturbances."
_NO_VOLUME = (
    "The outer set has no volume, so the gap is 0 though its points may be undecided. "
    "Ask about one of them with contains."
)
_IMPRECISE = (
    "The search stalled: floats did not give the witness for a larger sub-matrix. "
    "What is reported is proved."
)
_FLAT_WINDOW = (
    "The window is flat, so both volumes and the gap are 0, whatever is undecided. Give it a "
    "width. For the slice in which an output has one value, make that a constraint, as in "
    "--where 'z == 0.5' or problem.where(\"z == 0.5\"), and ask for the other outputs."
)
_THIN_WINDOW = "The window is too thin for doubles to resolve. Widen it."
_ROUNDED_INPUTS = (
    "No double is known to lie within the limits of {}, so argmin and argmax give the nearest. "
    "The bounds are for the exact limits."
)

USUAL_GAP = "It aimed at the usual gap, 1%. Ask for a larger gap, or give it more time."
NO_CHAIN = (
    "A problem of this size is much quicker as a chain of steps, each of which hands on at most "
    f"{MOST_STATES} numbers and takes at most {MOST_INPUTS} new variables. No such chain was found "
    "in the formulas as they are written. If they allow it, keep a system's state to "
    f"{MOST_STATES} numbers, and use each variable in one step."
)
WIDE_CHAIN = (
    f"The formulas are a chain of steps that hand on {MOST_STATES} numbers, which is more than "
    "there are outputs. If they can be written to hand on fewer, the search is much quicker."
)
SOLID_CHAIN = (
    f"The formulas are a chain of steps that hand on {MOST_STATES} numbers. Such a chain is solved "
    "stage by stage, but each stage can take a minute, and a run with less time gains little from "
    "them. A time limit of several minutes may give a much tighter result."
)
TIED_JOINTS = (
    "A robot is quickest to search joint by joint. A constraint on the tool's direction, or on "
    "several joints, ties the joints together, so they are searched at once. Ask about a box with "
    "contains, or lock some joints with --limit 'JOINT=0'."
)
NO_STAGES_UNDER_DISTURBANCES = (
    "A large problem that is a chain of steps is usually solved stage by stage, which is much "
    "quicker. Under disturbances, stages are not used. They are for the worst case, which asks "
    "what can happen: --worst-case or problem.worst_case()."
)


def on_theorem(theorem: Theorem, stopped: str | None) -> tuple[str, ...]:
    return _on_subject(theorem) + _on_stop(theorem, stopped)


def _on_subject(theorem: Theorem) -> tuple[str, ...]:
    claim, problem, paving = theorem.claim, theorem.subject, theorem.paving
    if not isinstance(problem, Problem):
        return ()
    asked = isinstance(claim, QueryClaim) and claim.holds and claim.question != "contains"
    confines = asked or isinstance(claim, BoundsClaim)
    rounded = _rounded_inputs(problem, theorem)
    closed = problem.wording.closed if problem.wording else ()
    remarks = {
        _STRICT: "<" in closed,
        _UNEQUAL: "!=" in closed,
        _FLAT_WINDOW: paving and paving.window.flat,
        _NO_VOLUME: paving and _has_no_volume(paving),
        _PARTIAL: theorem.partial and not problem.graph.flows,
        _NONE_ALWAYS if problem.disturbances else _EMPTY: _shows_empty(theorem),
        NOT_WORST_CASE.sentence: confines and problem.disturbances,
        _ROUNDED_INPUTS.format(joined(rounded)): rounded,
    }
    return tuple(remark for remark, applies in remarks.items() if applies)


def _on_stop(theorem: Theorem, stopped: str | None) -> tuple[str, ...]:
    if stopped == "resolution" and isinstance(theorem.claim, RankClaim):
        return (_IMPRECISE,)
    if stopped == "resolution" and theorem.paving and _is_thin(theorem.paving.window):
        return (_THIN_WINDOW,)
    if (
        stopped == "unbounded"
        and isinstance(theorem.subject, Problem)
        and theorem.subject.graph.flows
    ):
        return ()
    return (_STOPS[stopped],) if stopped in _STOPS else ()


def _is_thin(window: Limits) -> bool:
    return bool((window.inward[:, 0] >= window.inward[:, 1]).any())


def _rounded_inputs(problem: Problem, theorem: Theorem) -> list[str]:
    if not isinstance(claim := theorem.claim, BoundsClaim):
        return []
    has_points = any(witness.reach is None for witness in claim.witnesses)
    return list(between_doubles(problem)) if has_points else []


def _shows_empty(theorem: Theorem) -> bool:
    """Whether the theorem has it that nothing is reached, where the statement does not say so."""
    claim, paving = theorem.claim, theorem.paving
    if isinstance(claim, RangeClaim) and paving and not claim.window:
        return _is_empty(paving)
    return isinstance(claim, QueryClaim) and (theorem.empty or any(map(_is_empty, theorem.ranges)))


def _is_empty(paving: Paving) -> bool:
    """Whether the outer set has no point in the window."""
    return paving.volume.outer == 0 and not outer_test(paving)(paving.window.outward)


def _has_no_volume(paving: Paving) -> bool:
    """Whether the outer set is flat, though the window is not."""
    return paving.volume.outer == 0 and not paving.window.flat and not _is_empty(paving)


def on_undecided(stopped: str) -> tuple[str, ...]:
    if stopped == "unbounded":
        return ("Not every solution could be followed to the horizon.",)
    more = "" if stopped == "resolution" else " A longer run may decide it."
    return (
        f"{_UNDECIDED[stopped]}{more} If the target only touches the range's edge, it can stay "
        "undecided however long the search runs: try one that is a little larger or smaller.",
    )


def on_boxes(claim: RangeClaim, gap: float) -> tuple[str, ...]:
    """For a range that has met its gap."""
    if boxes_gap(claim) <= gap:
        return ()
    return (
        "The volumes are those of cells cut by slanted planes. Lists of boxes are as fine as "
        f"memory allows, and leave a gap of about {percent(boxes_gap(claim))}.",
    )


def on_chain(problem: Problem, states: Sequence[State]) -> tuple[str, ...]:
    """For a large problem whose search fell short, given its chain's states."""
    aimed = not {"pointing", "cone"}.isdisjoint(problem.constraints)
    joint_by_joint = not aimed and len(states) >= len(problem.graph.variables) - MOST_STATES
    if problem.linkage and problem.constraints and not joint_by_joint:
        return (TIED_JOINTS,)
    if not states:
        return (NO_CHAIN,)
    widest = max(len(state.nodes) for state in states)
    if widest < MOST_STATES:
        return ()
    return (WIDE_CHAIN if len(problem.outputs) < widest else SOLID_CHAIN,)


def on_loss(problem: Problem, share: float, read: int, blamed: Sequence[int]) -> str:
    """For a long graph whose search fell short: where its bounds grow wide, and by what."""
    names = [span.name for span in problem.inputs]
    place = f"{round(100 * share)}% of the way through the formulas"
    place += f", after they first read {joined([names[read]])}" * (len(names) > _FEW_VARIABLES)
    return (
        f"Bounds on the whole domain seem to grow too wide about {place}. Narrower limits for "
        f"{joined([names[j] for j in blamed])} would help most. So would fewer steps, fewer "
        "outputs, or a question in place of a range."
    )


def on_projection(every: Sequence[str], chosen: Sequence[str]) -> str:
    return (
        f"The outputs {joined(every)} seem to have rank {len(chosen)}, as samples show, "
        "so their range seems to have no volume. "
        f"This is its projection on {joined(chosen)}. "
        "Name other outputs for another projection."
    )


def on_no_volume(names: Sequence[str], independent: Sequence[str], *, advise: bool) -> str:
    advice = f" Ask for fewer outputs, such as {joined(independent)}." * (
        advise and bool(independent)
    )
    return (
        f"The range of {joined(names)} seems to have no volume: samples show a Jacobian of rank "
        f"{len(independent)}. So the inner set may be empty. What is reported is proved.{advice}"
    )
