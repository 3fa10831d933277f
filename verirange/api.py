"""The verbs of verirange. Each searches, has the kernel check what was found, and returns that."""

import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal, Unpack

import numpy as np
from attrs import evolve

from verirange.base import quotas
from verirange.base.errors import InputError, InvalidCertificate
from verirange.base.messages import advice, quoted
from verirange.certificates.file import Certificate
from verirange.kernel import check as kernel
from verirange.kernel.claims import BoundsClaim, QueryClaim, Question, RangeClaim
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import require_graph
from verirange.kernel.system import Limits, System
from verirange.model.equalities import NO_EQUALITY
from verirange.model.graph import constant
from verirange.model.problem import Span
from verirange.problem import Problem
from verirange.processes import interrupts
from verirange.readers.flows.equation import TIME
from verirange.readers.formulas.stored import is_written_out
from verirange.readers.matrices.file import matrix_of, read_matrix
from verirange.readers.restrictions import passing
from verirange.readers.robots.stored import named_as_stored
from verirange.readers.targets import output_positions, spans_of
from verirange.report.progress import Progress, in_notebook
from verirange.report.words import notes
from verirange.report.words.equalities import BISECTION, TROUBLES, on_too_few
from verirange.report.words.flows import FEW_INNER_OUTPUTS, on_limits, on_trouble
from verirange.results.answer import Answer
from verirange.results.bounds import Bounds
from verirange.results.range import Range
from verirange.results.rank import Rank
from verirange.search import methods
from verirange.search.budget import Budget, Method, Stop
from verirange.search.cells.stairs import Aim
from verirange.search.driver import Options, briefly, budget_for, mishaps, number, outcome, pursued
from verirange.search.equations.diagnosis import free_variables, trouble_with
from verirange.search.goals.levels import LevelGoal
from verirange.search.goals.ranges import RangeGoal
from verirange.search.goals.targets import TargetGoal
from verirange.search.mechanisms.method import is_mechanism
from verirange.search.models.diagnosis import loss_in
from verirange.search.models.loops import FACETS
from verirange.search.models.troubles import trouble_in
from verirange.search.outputs import independent
from verirange.search.questions.inputs import claims_for
from verirange.search.ranges.bisection import by_bisection
from verirange.search.reductions.outer import outputs_for
from verirange.search.stages.chains import calls_for_stages, chain_of
from verirange.submatrix.select import EVERY_TEST, select
from verirange.writers.flows import time_in

METHODS = ("tiles", "bisection")

_FLAT_BACKDROP_GAP = 0.02
_SOLID_BACKDROP_GAP = 0.1
_BAND_GAP = 0.05

_UNNAMED = (
    "since the others too must keep one value for all disturbances. "
    "If they may change, leave them out of the problem."
)


@interrupts.held()
def range_of(
    problem: Problem,
    gap: float | None = None,
    *,
    outputs: str | Sequence[str] | None = None,
    window: object = None,
    method: Literal["tiles", "bisection"] = "tiles",
    epsilon: float | None = None,
    **options: Unpack[Options],
) -> Range:
    """An inner set, of which every point is reached, and an outer set, outside which none is.

    gap: stop once 1 - inner volume / outer volume is this small; 0.01 unless epsilon is given.
    outputs: those to project on. By default all or, if they are dependent, as many as are not.
    window: a box of outputs, given as a target is, to which the sets and their volumes are limited.
    method: "bisection" is the paper's algorithm, which splits no box narrower than `epsilon`.
    """
    _require_problem(problem)
    if method not in METHODS:
        raise InputError(f"unknown method {quoted(method)}; {advice(str(method), METHODS)}")
    if epsilon is not None and method != "bisection":
        raise InputError(
            "epsilon belongs to the method 'bisection'; the default method takes a gap"
        )
    width = 0.0 if epsilon is None else number("epsilon", epsilon, 0, above=True)
    aim = (0.0 if width else 0.01) if gap is None else number("the gap", gap, 0, 1, above=True)
    if aim == 1:
        raise InputError("a gap of 1 is 100%, which asks for nothing; for 1%, write 0.01")
    spans = () if window is None else spans_of(problem, window, "window")
    if method == "bisection" and problem.graph.flows:
        raise InputError("the bisection method cannot handle a differential equation")
    if method == "bisection" and problem.disturbances:
        raise InputError("the bisection method cannot handle disturbances; use the method 'tiles'")
    bisection = [Method(method, RangeGoal, partial(by_bisection, width))]
    with _budget(options, bisection if method == "bisection" else methods.METHODS) as budget:
        budget.graced = True
        chosen, flat, remarks, stopped = _projected(budget, problem, outputs, spans)
        goal = RangeGoal(problem, chosen, spans, Aim.at(aim), flat)
        if not stopped:
            goal, stopped = pursued(budget, goal)
        claim, stopped = goal.claim, stopped or ("gap" if goal.met else "resolution")
        theorem = kernel.check(problem, claim, budget.ev)
    assert theorem.paving is not None
    inner, outer, reached = theorem.paving.volume  # the claim records the kernel's volumes
    if reached <= aim and stopped in ("time-limit", "memory"):  # only finer boxes were still due
        stopped = "gap"
    theorem = evolve(theorem, claim=evolve(claim, inner_volume=inner, outer_volume=outer))
    remarks = () if flat and inner else remarks  # the samples that showed no volume were wrong
    remarks += notes.on_boxes(claim, aim) if stopped == "gap" else ()
    remarks += notes.on_theorem(theorem, stopped) + mishaps(budget)
    if stopped == "time-limit" and gap is None and not width:
        remarks += (notes.USUAL_GAP,)
    if problem.graph.flows and len(chosen) > max(FACETS):
        remarks += (FEW_INNER_OUTPUTS,)
    if not inner:
        remarks += _on_equalities(problem, chosen)
    if method == "bisection" and System.of(problem, chosen).equalities:
        remarks += (BISECTION,)
    if method == "tiles" and not flat:
        remarks += _on_steps(problem, [chosen], stopped)
    return Range(
        theorem=theorem, seconds=budget.seconds, stopped=stopped, notes=remarks, prove=_reached
    )


@contextmanager
def _budget(
    options: Options, chosen: Sequence[Method] = methods.METHODS, *, checking: bool = False
) -> Iterator[Budget]:
    """In a notebook, long work shows its progress, unless the caller has a callback for that."""
    with in_notebook(checking=checking) as shown:
        options = options | {"progress": options.get("progress") or shown}
        with budget_for(options, chosen, remember=not checking) as budget:
            budget.always_shown = checking
            yield budget


def _projected(
    budget: Budget, problem: Problem, outputs: str | Sequence[str] | None, window: tuple[Span, ...]
) -> tuple[tuple[int, ...], bool, tuple[str, ...], Stop | None]:
    """The outputs to pave, whether they seem to have no volume, what to tell the user, and any
    reason to stop already.
    """
    asked = range(len(problem.outputs)) if outputs is None else output_positions(problem, outputs)
    names = [problem.outputs[i] for i in asked]
    if problem.disturbances and len(asked) < len(problem.outputs):
        raise InputError(f"under disturbances, a range needs every output, {_UNNAMED}")
    for span in window:
        if span.name not in names:
            raise InputError(
                f"the window limits {span.name}, which is not among the outputs asked for"
            )
    needed = [names.index(span.name) for span in window]
    system = System.of(problem, asked)
    found = outcome(budget, lambda: independent(budget, system, needed))
    free, stopped = (tuple(range(len(asked))), found) if isinstance(found, str) else (found, None)
    chosen, kept, remarks = tuple(asked), [names[i] for i in free], tuple[str, ...]()
    may_project = outputs is None and not problem.disturbances and set(needed) <= set(free)
    if may_project and 0 < len(free) < len(asked):
        chosen, remarks = free, (notes.on_projection(names, kept),)
    elif len(free) < len(asked):
        remarks = (notes.on_no_volume(names, kept, advise=not problem.disturbances),)
    if system.equalities and len(free) < len(asked) and len(free) == max(free_variables(system), 0):
        remarks += (on_too_few(len(free), len(system.equalities), len(asked)),)
    if len(chosen) > quotas.PAVED_OUTPUTS:
        raise InputError(
            f"a range has at most {quotas.PAVED_OUTPUTS} outputs; name those to project on"
        )
    return chosen, len(free) < len(chosen), remarks, stopped


@interrupts.held()
def bounds(problem: Problem, tolerance: float = 1e-6, **options: Unpack[Options]) -> Bounds:
    """Brackets of each output's infimum and supremum, to tolerance × the width of its range."""
    _require_problem(problem)
    tolerance = number("the tolerance", tolerance, 0, above=True)
    with _budget(options) as budget:
        budget.graced = True
        goal, stopped = pursued(budget, LevelGoal.bounds(problem, tolerance))
        claim, stopped = goal.claim, goal.ending if stopped in (None, "resolution") else stopped
        theorem = kernel.check(problem, claim, budget.ev)
    remarks = notes.on_theorem(theorem, stopped) + mishaps(budget)
    if not claim.witnesses:
        remarks += _on_equalities(problem, [0])
    each = [outputs_for(problem, (i,)) for i in range(len(problem.outputs))]
    remarks += _on_steps(problem, each, stopped)
    return Bounds(
        theorem=theorem, seconds=budget.seconds, stopped=stopped, notes=remarks, backdrop=_backdrop
    )


def contains(problem: Problem, target: object, **options: Unpack[Options]) -> Answer:
    """Is every point of the target reached?

    A target maps some outputs to pairs or numbers, or lists a pair, a number or None for each.
    """
    return _ask("contains", problem, target, options)


def within(problem: Problem, target: object, **options: Unpack[Options]) -> Answer:
    """Does every point of the range lie in the target? Its ends may be infinite."""
    return _ask("within", problem, target, options)


def avoids(problem: Problem, target: object, **options: Unpack[Options]) -> Answer:
    """Is no point of the target reached? Its ends may be infinite."""
    return _ask("avoids", problem, target, options)


@interrupts.held()
def _ask(question: Question, problem: Problem, target: object, options: Options) -> Answer:
    _require_problem(problem)
    spans = spans_of(problem, target)
    Limits.of(spans)
    if question == "contains":
        for span in spans:
            if span.lo is None or span.hi is None:
                raise InputError(f"target for {span.name}: contains needs finite ends")
        if problem.disturbances and len(spans) < len(problem.outputs):
            raise InputError(
                f"under disturbances, contains needs a target for every output, {_UNNAMED}"
            )
    by_levels = question == "within" and not problem.disturbances
    goal = LevelGoal.within(problem, spans) if by_levels else TargetGoal(problem, question, spans)
    answer = _answer_to(question, problem, spans)
    with _budget(options) as budget:
        goal, stopped = pursued(budget, goal, shown=False)
        if (claim := goal.answer) is None:
            found = stopped or "resolution"
            remarks = notes.on_undecided(found) + mishaps(budget)
            named = sorted(problem.outputs.index(span.name) for span in spans)
            remarks += _on_equalities(problem, named)
            groups = [[i] for i in named] if question == "within" else [named]
            remarks += _on_steps(problem, [outputs_for(problem, tuple(x)) for x in groups], found)
            return answer(theorem=None, seconds=budget.seconds, stopped=found, notes=remarks)
        theorem = kernel.check(problem, claim, budget.ev)
    remarks = notes.on_theorem(theorem, None) + mishaps(budget)
    return answer(theorem=theorem, seconds=budget.seconds, stopped="decided", notes=remarks)


def _on_equalities(problem: Problem, outputs: Sequence[int]) -> tuple[str, ...]:
    """What seems to keep the equalities from a proof that something is reached."""
    if problem.graph.flows or all(pin == NO_EQUALITY for pin in problem.pins):
        return ()
    system = System.of(problem, outputs)
    trouble = briefly(lambda: trouble_with(system) if system.equalities else None)
    return (TROUBLES[trouble],) if trouble else ()


def _on_steps(
    problem: Problem, groups: Sequence[tuple[int, ...]], stopped: str | None
) -> tuple[str, ...]:
    """What kept models or stages from helping a search that fell short, on some outputs."""
    if problem.graph.flows and stopped in ("time-limit", "memory", "resolution", "unbounded"):
        whole = System.of(problem, range(len(problem.outputs)))
        trouble = briefly(partial(trouble_in, whole))
        return (on_trouble(problem, *trouble),) if trouble else on_limits(problem, stopped)
    if stopped not in ("time-limit", "memory"):
        return ()
    named = sorted({i for group in groups for i in group})
    loss = briefly(partial(loss_in, System.of(problem, named)))
    on_loss = (notes.on_loss(problem, *loss),) if loss else ()
    return on_loss + (briefly(partial(_on_chains, problem, groups)) or ())


def _on_chains(problem: Problem, groups: Sequence[tuple[int, ...]]) -> tuple[str, ...]:
    plain = problem.worst_case()
    large = [x for x in dict.fromkeys(groups) if calls_for_stages(System.of(plain, x))]
    if not large:
        return ()
    if problem.disturbances:
        return (notes.NO_STAGES_UNDER_DISTURBANCES,)
    if is_mechanism(problem):
        return ()
    chain = next(filter(None, (chain_of(problem, x) for x in large)), None)
    return notes.on_chain(problem, chain.states if chain else ())


def _answer_to(question: Question, problem: Problem, target: tuple[Span, ...]) -> partial[Answer]:
    return partial(Answer, problem=problem, question=question, target=target, backdrop=_backdrop)


def _backdrop(problem: Problem, named: tuple[str, ...], time_limit: float) -> kernel.Theorem:
    """A rough range of all outputs or, if they are many, of up to three that a target names.

    Under disturbances a range has no projection. That of the worst case holds it, and so shows
    only what is outside. One output of a differential equation is shown against the time.
    """
    if (time := time_in(problem)) is not None and len(named) == 1 and named != (TIME,):
        timed = problem if TIME in problem.outputs else passing(problem, [time])
        return range_of(
            timed.worst_case(), _BAND_GAP, outputs=(TIME, *named), time_limit=time_limit
        )._proved
    whole = len(problem.outputs) <= (3 if problem.disturbances else 2)
    outputs = problem.outputs if whole else named[:3]
    gap = _FLAT_BACKDROP_GAP if len(outputs) <= 2 else _SOLID_BACKDROP_GAP
    drawn = problem if whole else problem.worst_case()
    return range_of(drawn, gap, outputs=outputs, time_limit=time_limit)._proved


def _reached(
    problem: Problem, points: Sequence[Mapping[str, float]]
) -> list[kernel.Theorem | None]:
    """For each point, a theorem that says whether it is reached, if one is found."""
    if problem.disturbances:
        return [contains(problem, point)._theorem for point in points]
    targets = [
        tuple(Span(name, constant(x), constant(x)) for name, x in point.items()) for point in points
    ]
    with budget_for({}) as budget:
        claims = claims_for(budget, problem, targets)
        return [kernel.check(problem, claim, budget.ev) if claim else None for claim in claims]


def rank(
    matrix: object, test: str = "best", *, time_limit: float = 60, seed: int = 0, tries: int = 500
) -> Rank:
    """A largest sub-matrix that the test shows to be regular.

    matrix: a CSV file's path, or rows of numbers and (lo, hi) pairs.
    test: "dominant", "h-matrix", "spectral" or "best". `seed` and `tries` steer the spectral one.
    """
    began = time.monotonic()
    subject = read_matrix(matrix) if isinstance(matrix, str | PathLike) else matrix_of(matrix)
    with interrupts.held(), np.errstate(all="ignore"):
        found = select(subject, test, time_limit=time_limit, seed=seed, tries=tries)
        theorem = kernel.check(subject, found.claim, Evaluator())
        stopped = {"time limit": "time-limit", "precision": "resolution"}.get(
            found.stopped or "", found.stopped or "decided"
        )
        return Rank(
            theorem=theorem,
            seconds=time.monotonic() - began,
            stopped=stopped,
            notes=notes.on_theorem(theorem, stopped) + mishaps(),
            optimal=found.optimal,
            optimal_for=found.optimal_for,
        )


def check(
    certificate: Certificate | str | PathLike[str],
    problem: object = None,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Range | Bounds | Answer | Rank:
    """Verify a certificate, or the file of one, and return the result that it proves.

    Raises InvalidCertificate if a step fails, or if it is not about the given problem or matrix,
    which may be a file too.
    """
    with _budget(Options(jobs=jobs, executor=executor, progress=progress), checking=True) as budget:
        if isinstance(certificate, str | PathLike):
            certificate = Certificate.load(certificate)
        if not isinstance(certificate, Certificate):
            raise InputError(f"expected a Certificate or its file, not {quoted(certificate)}")
        subject, claim = certificate.subject, certificate.claim
        if problem is not None:
            _require_same(subject, given := _subject_of(problem, like=subject))
            if isinstance(subject, Problem) and isinstance(given, Problem):
                subject = subject.warned(*given.warnings)
        try:
            theorem = kernel.check(subject, claim, budget.ev)
        except MemoryError:
            raise InputError("this machine has too little memory for that certificate") from None
    seconds, remarks = budget.seconds, notes.on_theorem(theorem, None) + mishaps(budget)
    match claim:
        case RangeClaim():
            return Range(theorem=theorem, seconds=seconds, notes=remarks, prove=_reached)
        case BoundsClaim():
            return Bounds(theorem=theorem, seconds=seconds, notes=remarks, backdrop=_backdrop)
        case QueryClaim(question, target):
            assert isinstance(subject, Problem)
            asked = _answer_to(question, subject, target)
            return asked(theorem=theorem, seconds=seconds, notes=remarks)
    optimal = claim.rank == claim.upper_bound
    best_for = EVERY_TEST if optimal else None
    return Rank(theorem=theorem, seconds=seconds, optimal=optimal, optimal_for=best_for)


def _require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {quoted(problem)}; use Problem.load or Problem.trace"
        )


def _subject_of(given: object, like: kernel.Subject) -> kernel.Subject:
    """A problem or a matrix, or the file of one, which is read as what the certificate is about."""
    if isinstance(given, str | PathLike):
        as_problem = isinstance(like, Problem) or Path(given).suffix.lower() == ".toml"
        return Problem.load(given) if as_problem else read_matrix(given)
    return given if isinstance(given, Problem) else matrix_of(given)


def _is_written_out(subject: Problem, expected: Problem) -> bool:
    require_graph(subject.graph, len(subject.inputs), len(subject.graph.roots), flows=True)
    return is_written_out(subject.graph, expected.graph)


def _require_same(subject: kernel.Subject, expected: kernel.Subject) -> None:
    if subject == expected:
        return
    if not (isinstance(subject, Problem) and isinstance(expected, Problem)):
        raise InvalidCertificate("the certificate is about another matrix or problem")
    if (variables := named_as_stored(expected, subject)) != expected.variables:
        _require_same(subject, evolve(expected, variables=variables))
        return
    if subject.graph != expected.graph and _is_written_out(subject, expected):
        _require_same(subject, evolve(expected, graph=subject.graph))
        return
    parts = {name: name for name in ("variables", "disturbances", "outputs", "constraints")}
    differing = (
        word
        for name, word in (parts | {"graph": "formulas"}).items()
        if getattr(subject, name) != getattr(expected, name)
    )
    posed = "; a robot needs the same tip, offset, limits and direction" * bool(expected.linkage)
    raise InvalidCertificate(
        f"the certificate is about another problem: its {next(differing)} differ{posed}"
    )
