"""A test of a function written in floats against what a certificate proves of the real one."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from verirange.api import check
from verirange.base.arrays import Floats, centres, spans
from verirange.base.errors import InputError
from verirange.base.messages import quoted
from verirange.certificates.file import Certificate
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim, Witness
from verirange.kernel.enclosures.ball import DEFINED, Ball, enclose
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.require import inside, meets
from verirange.kernel.rules.evidence import cylinder
from verirange.kernel.system import Limits, System
from verirange.problem import Problem
from verirange.report.outer import outer_test
from verirange.results.answer import Answer
from verirange.results.bounds import Bounds
from verirange.results.range import Range
from verirange.results.rank import Rank
from verirange.search.driver import number
from verirange.search.equations.solving import counting
from verirange.search.points import cloud_of

Objection = Callable[[Floats], bool]
"""Whether a box of outputs is proved to hold no point of the range."""


def assert_agrees(
    f: Callable[..., object],
    certificate: Certificate | str | PathLike[str],
    *,
    samples: int = 1000,
    rtol: float = 1e-9,
    atol: float = 1e-12,
    seed: int = 0,
) -> None:
    """Check a certificate, then raise AssertionError at an input where f contradicts it.

    f takes a float for each variable, by name if it has those names and otherwise in order. It
    returns all of the problem's outputs, in order or as a mapping. It is called only where the
    problem is surely defined and its constraints surely hold or, with equalities, at the middle of
    a tiny box that is proved to hold a solution.
    rtol, atol: an output y may be off by atol + rtol·|y|, since floats round and proofs do not.
    """
    __tracebackhide__ = True
    count = int(number("samples", samples, 1, sys.maxsize))
    rtol, atol = number("rtol", rtol, 0, 1), number("atol", atol, 0, sys.float_info.max)
    result = check(certificate)
    if isinstance(result, Rank):
        raise InputError("the certificate is about a matrix, not a function")
    problem, claim = result.problem, result.certificate.claim
    if problem.disturbances:
        raise InputError(
            "a range under disturbances holds only what is reached for all of them, "
            "so no single value of f contradicts it"
        )
    objects, witnesses = _objection(result), _witnesses(claim)
    if objects is None and not witnesses:
        raise InputError(
            "the certificate says only that some outputs are reached, "
            "which no single value of f contradicts"
        )
    names, limits = [span.name for span in problem.variables], Limits.of(problem.variables)
    drawn = _counting(problem, _inputs(limits, count, seed)) if objects else ()
    cases = [(w.inputs, w.image) for w in witnesses] + [(box, None) for box in drawn]
    if not cases:
        raise InputError(
            f"none of {count} inputs drawn meets the constraints with f defined; nothing was tested"
        )
    for box, image in cases:
        inputs = dict(zip(names, centres(box).tolist(), strict=True))
        try:
            returned = _call(f, inputs)
        except (ArithmeticError, ValueError) as error:
            raise AssertionError(f"f raises {error!r} at {inputs}, where it is defined") from error
        values = _values(returned, problem.outputs)
        seen = f"f gives {dict(zip(problem.outputs, values.tolist(), strict=True))} at {inputs}"
        if np.isnan(values).any():
            raise AssertionError(f"{seen}, where it is defined")
        around = _around(values, rtol, atol)
        if image is not None and not meets(around, image).all():
            raise AssertionError(f"{seen}, where its value is proved to be in {image.tolist()}")
        if objects and objects(around):
            raise AssertionError(f"{seen}, which is proved to be out of reach")


def _objection(result: Range | Bounds | Answer) -> Objection | None:
    problem, claim = result.problem, result.certificate.claim
    if isinstance(result, Range) and isinstance(claim, RangeClaim):
        window = Limits.on(result.outputs, claim.window).inward
        meets_outer = outer_test(result._paving)

        def outside(box: Floats) -> bool:
            part = box[list(claim.outputs)]
            return bool(
                result.classify(centres(part)[None])[0] == "outside"
                and inside(part, window).all()
                and not meets_outer(part)
            )

        return outside
    assert isinstance(claim, BoundsClaim | QueryClaim)
    excluded = [(cylinder(problem, fact), fact.open) for fact in claim.exclusions]

    def holds(host: Floats, is_open: bool, box: Floats) -> bool:
        return bool(inside(box, host).all() and not (is_open and (box == host).any()))

    return (lambda box: any(holds(*fact, box) for fact in excluded)) if excluded else None


def _witnesses(claim: object) -> list[Witness]:
    """Those that bound the outputs at every one of their inputs."""
    found = claim.witnesses if isinstance(claim, BoundsClaim) else ()
    if isinstance(claim, QueryClaim) and claim.witness:
        found = (claim.witness,)
    return [witness for witness in found if witness.reach is None]


def _inputs(limits: Limits, count: int, seed: int) -> Floats:
    """Points of the domain, many on its faces, as boxes. Limits like [pi, pi] stay wide."""
    rng, (lo, hi) = np.random.default_rng(seed), limits.inward.T
    share = np.clip(rng.uniform(-0.2, 1.2, (count, len(lo))), 0, 1)
    with np.errstate(over="ignore"):
        points = np.where(rng.random(share.shape) < 0.05, 0.0, lo * (1 - share) + hi * share)
    points = np.clip(points, lo, hi)
    return np.where((lo <= hi)[:, None], spans(points, points), limits.outward)


def _counting(problem: Problem, boxes: Floats) -> Floats:
    """Those that count or, with equalities, boxes near them that hold an input that does."""
    system = System.of(problem, range(len(problem.outputs)))
    if not system.equalities:
        return boxes[[_counts(problem, box) for box in boxes]]
    with np.errstate(all="ignore"):
        found, holds = counting(Evaluator(), system, cloud_of(system, centres(boxes)).inputs)
    return found.boxes[holds]


def _counts(problem: Problem, box: Floats) -> bool:
    balls = enclose(problem.graph, [Ball(*ends) for ends in box.tolist()])
    feasible = all(g.hi <= 0 for g in balls[len(problem.outputs) :])
    return feasible and all(ball.regularity >= DEFINED for ball in balls)


def _call(f: Callable[..., object], inputs: Mapping[str, float]) -> object:
    try:
        parameters = inspect.signature(f).parameters.values()
    except ValueError:  # a built-in with no signature
        return f(*inputs.values())
    keywords = {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    only_keywords = [p.kind for p in parameters] == [inspect.Parameter.VAR_KEYWORD]
    return f(**inputs) if only_keywords or inputs.keys() <= keywords else f(*inputs.values())


def _values(returned: Any, outputs: Sequence[str]) -> Floats:
    named = returned._asdict() if hasattr(returned, "_asdict") else returned
    if isinstance(named, Mapping):
        returned = [named[name] for name in (outputs if set(outputs) <= set(named) else named)]
    values = np.hstack(returned if isinstance(returned, list | tuple) and returned else [returned])
    if values.size != len(outputs) or values.dtype.kind not in "fiu":
        raise InputError(
            f"f must return a real number for each of {', '.join(outputs)}, not {quoted(returned)}"
        )
    return values.astype(np.float64).ravel()


def _around(values: Floats, rtol: float, atol: float) -> Floats:
    """The reals that the values may stand for. An infinity stands for those that overflow."""
    finite = np.nan_to_num(values)
    slack = atol + rtol * abs(finite)
    with np.errstate(over="ignore"):
        return spans(np.minimum(finite - slack, values), np.maximum(finite + slack, values))
