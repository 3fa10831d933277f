"""The safety net of tracing: the graph against the user's own code, run on floats at a few points.

It proves nothing, and it refuses only what no rounding explains. A point at which the code raises,
or gives anything but finite reals, says nothing.
"""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, partial
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from verirange.base.arrays import Floats
from verirange.floats import evaluate, evaluate_as_numpy
from verirange.kernel.enclosures.ball import EMPTY, Ball, enclose
from verirange.model.graph import Graph, Term
from verirange.model.problem import Problem, Span
from verirange.readers.formulas.exponents import with_integer_powers
from verirange.readers.tracing.calls import Call
from verirange.readers.tracing.places import defining, parting
from verirange.readers.tracing.rounding import ULPS, reach
from verirange.readers.tracing.tape import Tape

_FEWEST_POINTS = 8
_MOST_POINTS = 24
_OPERATIONS = 5_000  # a graph gets as many points as this pays for, within those limits
_NEAR = 1e-3  # of the box's width: how far a point near a face is from it
_SHOWN_INPUTS = 8
_CONDITION = 1e3  # how much elimination may grow an error, beyond what cofactors show

_REMEDY = (
    "Tracing follows one path through the code, so the result may not depend on an argument's type "
    "(isinstance, np.isscalar, hasattr), on a caught error, on NaN turned into a number, on chance "
    "or on earlier calls. Write one formula for all inputs, or narrow the limits"
)
_WARNINGS = threading.RLock()  # catch_warnings changes the whole process


class Traced(NamedTuple):
    """What a call returned on symbols: for each output its term, for each inequality its g ≤ 0."""

    call: Call
    results: Sequence[tuple[Term, ...]]
    labels: Sequence[str]
    is_constraint: bool


def require_agreement(
    problem: Problem, traces: Sequence[Traced], symbols: Mapping[str, Any], tape: Tape
) -> None:
    """Raises InputError if the code, on floats, clearly computes something else than was traced."""
    terms = [term for traced in traces for result in traced.results for term in result]
    terms += sorted(tape.mixed, key=lambda term: term.position)
    constraints = problem.graph.select(range(len(problem.outputs), len(problem.graph.roots)))
    graph = with_integer_powers(tape.graph(terms), problem.inputs)
    roots = {term: root for root, term in enumerate(terms)}
    count = min(max(_OPERATIONS // len(graph.nodes), _FEWEST_POINTS), _MOST_POINTS)
    points = _points(problem.inputs, _FEWEST_POINTS if graph.flows else count)
    excluded = [bool((g > 0).any()) for g in evaluate(constraints, points)]
    # Only Python's floats raise at a pole, and only NumPy's have the methods of an array.
    kinds = (np.float64, float) if 0 in map(np.ndim, symbols.values()) else (np.float64,)
    samples = map(
        partial(_Sample, graph, roots, tape), points, evaluate_as_numpy(graph, points), excluded
    )
    with _WARNINGS, warnings.catch_warnings(record=True):
        for sample in samples:
            for kind in kinds:
                _compare(problem, traces, symbols, _arguments(symbols, sample.point, kind), sample)


def _compare(
    problem: Problem,
    traces: Sequence[Traced],
    symbols: Mapping[str, object],
    numbers: Mapping[str, object],
    sample: _Sample,
) -> None:
    for traced in traces:
        if (results := _run(traced.call, numbers)) is None:
            return  # a later call may read what this one was to leave behind
        if found := next(_disagreements(traced, results, sample), None):
            runs = (partial(traced.call.on, given) for given in (symbols, numbers))
            place = parting(*runs) or defining(traced.call.function)
            raise place.error(f"at {_shown(problem, sample.point)} {found}. {_REMEDY}")


def _points(inputs: Sequence[Span], count: int) -> Floats:
    """The centre, two corners, the point nearest 0, then others inside, near faces and on them."""
    ends = [[evaluate(end, np.empty(0))[0] for end in (span.lo, span.hi) if end] for span in inputs]
    lo, hi = np.array(ends).T
    random = np.random.default_rng(0)
    shares = random.random((count, len(inputs)))
    shares[1::4] = random.choice([_NEAR, 1 - _NEAR], shares[1::4].shape)
    shares[3::4] = random.choice([0, 0.5, 1], shares[3::4].shape, p=[0.4, 0.2, 0.4])
    shares[-4:-1] = np.array([[0.5], [0], [1]])
    with np.errstate(all="ignore"):
        points = lo * (1 - shares) + hi * shares
    points[-1] = 0
    points = np.clip(points, lo, hi)
    return np.array(list(dict.fromkeys(map(tuple, points))))


def _arguments(
    symbols: Mapping[str, Any], point: Floats, kind: Callable[[Any], object]
) -> dict[str, object]:
    """A point's coordinates, in the shapes that the symbols have."""
    arguments: dict[str, object] = {}
    for name, symbol in symbols.items():
        if isinstance(symbol, np.ndarray):
            arguments[name], point = (
                point[: symbol.size].reshape(symbol.shape),
                point[symbol.size :],
            )
        else:
            arguments[name], point = kind(point[0]), point[1:]
    return arguments


@frozen
class _Sample:
    """The graph at one point. Arb is asked only where the floats differ."""

    graph: Graph
    roots: Mapping[Term, int]
    tape: Tape
    point: Floats
    values: Floats
    excluded: bool
    """A constraint fails here, so it does not matter what is defined."""

    @cached_property
    def _reach(self) -> Floats:
        mixed = np.nan_to_num([abs(self.value(term)) for term in self.tape.mixed]).max(initial=0)
        hidden = max(self.tape.folded, _CONDITION * float(mixed))
        return reach(self.graph, self.point, self.tape.floats, hidden)

    @cached_property
    def _balls(self) -> list[Ball]:
        return enclose(self.graph, [Ball(x, x) for x in self.point.tolist()])

    def value(self, term: Term) -> float:
        return float(self.values[self.roots[term]])

    def undefined(self, term: Term) -> bool:
        """Whether it has no value, and not even NumPy's conventions, as for atan(1/0), give one."""
        if self.excluded or np.isfinite(self.value(term)):
            return False
        return self._balls[self.roots[term]].regularity == EMPTY

    def above(self, term: Term, number: float) -> bool:
        """Whether it is above a number, by more than rounding explains."""
        suspect = not self.value(term) <= number + self._slack(number)
        return suspect and bool(self._reach[self.roots[term], 0] > number)

    def below(self, term: Term, number: float) -> bool:
        suspect = not self.value(term) >= number - self._slack(number)
        return suspect and bool(self._reach[self.roots[term], 1] < number)

    def _slack(self, number: float) -> float:
        return ULPS * float(self.tape.floats.eps) * abs(number)


def _disagreements(traced: Traced, results: Sequence[float], at: _Sample) -> Iterator[str]:
    if len(results) != len(traced.results):
        yield f"the code returns {len(results)} values, but {len(traced.results)} when traced"
        return
    for label, terms, result in zip(traced.labels, traced.results, results, strict=True):
        claim = f"the code gives {label} = {result!r}"
        if traced.is_constraint:
            claim = f"the code finds that the constraint {label} {'holds' if result else 'fails'}"
        if (result or not traced.is_constraint) and any(map(at.undefined, terms)):
            yield f"{claim}, but what was traced is undefined there"
        elif not traced.is_constraint:
            if at.above(terms[0], result) or at.below(terms[0], result):
                yield f"{claim}, but what was traced gives {at.value(terms[0])!r}"
        elif result and any(at.above(g, 0) for g in terms):
            yield f"{claim}, but as it was traced it fails"
        elif not result and all(at.below(g, 0) for g in terms):
            yield f"{claim}, but as it was traced it holds"


def _run(call: Call, numbers: Mapping[str, object]) -> list[float] | None:
    """The finite reals that a call returns, if it does."""
    with suppress(Exception):
        try:
            groups = call.on(numbers)
        except (FloatingPointError, RuntimeWarning):  # NaN has been made an error, so allow it
            with np.errstate(all="ignore"):
                groups = call.on(numbers)
        results: list[Any] = [*chain(*groups.values())]
        if all(isinstance(result, Real | Decimal | np.bool_) for result in results):
            floats = [float(result) for result in results]
            return floats if np.isfinite(floats).all() else None
    return None


def _shown(problem: Problem, point: Floats) -> str:
    pairs = [f"{span.name} = {x!r}" for span, x in zip(problem.inputs, point.tolist(), strict=True)]
    return ", ".join(pairs[:_SHOWN_INPUTS]) + ", …" * (len(pairs) > _SHOWN_INPUTS)
