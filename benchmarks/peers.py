"""Other programs, timed on our problems. None of them comes with the project."""

import math
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

import verirange as vr
from benchmarks import minibex
from benchmarks.tables import table

FIRST_EPSILON = 1.0
LONG_SECONDS = 5
"""A run that takes longer is not repeated."""
GRACE_SECONDS = 5
"""How long after its own limit ibexopt is stopped."""
ROUNDING = 1e-9
"""How far a peer may be off, relatively, for having rounded constants and printed few digits."""
UNKNOWN = (-math.inf, math.inf)

Pair = tuple[float, float]
Timed = TypeVar("Timed", bound=Any)
"""A named tuple that starts with its `seconds`."""


class Paving(NamedTuple):
    seconds: float
    inner: float
    outer: float

    @property
    def gap(self) -> float:
        return 1 - self.inner / self.outer


class Optimum(NamedTuple):
    outcome: str
    seconds: float
    bracket: Pair = UNKNOWN


class Contest(NamedTuple):
    """Both programs on one problem."""

    name: str
    ours: vr.Bounds
    least: Optimum
    greatest: Optimum

    @property
    def outcome(self) -> str:
        return self.greatest.outcome if self.least.outcome == "tolerance" else self.least.outcome

    @property
    def done(self) -> bool:
        return self.outcome == "tolerance"

    @property
    def seconds(self) -> float:
        return self.least.seconds + self.greatest.seconds

    @property
    def agreement(self) -> str:
        (found,) = self.ours.outputs.values()
        theirs = self.least.bracket, self.greatest.bracket
        if theirs == (UNKNOWN, UNKNOWN):
            return "none to compare"
        ours = (found.min.lo, found.min.hi), (found.max.lo, found.max.hi)
        return "agree" if all(map(overlap, ours, theirs)) else f"differ: {theirs}"


def overlap(a: Pair, b: Pair) -> bool:
    lo, hi = max(a[0], b[0]), min(a[1], b[1])
    return lo <= hi or math.isclose(lo, hi, rel_tol=ROUNDING)


def fastest(run: Callable[[], Timed]) -> Timed:
    """The fastest of three runs, or one if it is long."""
    first = run()
    return first if first.seconds > LONG_SECONDS else min(first, run(), run())


@contextmanager
def _file_of(text: str) -> Iterator[Path]:
    """In a folder of its own, since ibexopt writes beside it."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "problem.mbx")).write_text(text, encoding="utf-8")
        yield path


def pavings(command: Sequence[str], text: str, gap: float) -> list[Paving]:
    """One for each halving of ε, until the gap is reached. accuracy.py has the protocol."""

    def pave() -> Paving:
        arguments = [*command, str(path), repr(FIRST_EPSILON / 2 ** len(found))]
        printed = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, check=True).stdout
        return Paving(*map(float, printed.split()))

    found: list[Paving] = []
    with _file_of(text) as path:
        while not found or found[-1].gap > gap:
            found.append(fastest(pave))
    return found


def seconds_to(gap: float, found: Sequence[Paving]) -> float:
    """Between the first paving that reaches the gap and the one before, on logarithmic axes."""
    first = next(i for i, paving in enumerate(found) if paving.gap <= gap)
    near = [found[first], found[max(first - 1, 0)]]
    gaps, seconds = np.log([(paving.gap, paving.seconds) for paving in near]).T
    return math.exp(np.interp(math.log(gap), gaps, seconds))


def minimize(ibexopt: str, text: str, precision: float, limit: float) -> Optimum:
    """The time is that of the whole process."""
    if limit <= 0:
        return Optimum("time", 0)
    options = ["--rel-eps-f=0", f"--abs-eps-f={precision!r}", f"--timeout={limit!r}"]
    with _file_of(text) as path:
        began = time.perf_counter()
        try:
            printed = subprocess.run(
                [ibexopt, *options, path],
                capture_output=True,
                text=True,
                timeout=limit + GRACE_SECONDS,
            ).stdout
        except subprocess.TimeoutExpired:
            return Optimum("time", time.perf_counter() - began)
        seconds = time.perf_counter() - began
    if not (ends := re.search(r"f\* in\s+\[(.+),(.+)\]", printed)):
        return Optimum("failed", seconds)
    if seconds > limit or "time limit" in printed:
        outcome = "time"
    else:
        outcome = "tolerance" if "optimization successful" in printed else "gave up"
    return Optimum(outcome, seconds, (float(ends[1]), float(ends[2])))


def contest(ibexopt: str, name: str, ours: vr.Bounds, tolerance: float, limit: float) -> Contest:
    """Both extremes share the limit. The range's width is that of the values which we attained."""
    (found,) = ours.outputs.values()
    width = found.max.lo - found.min.hi
    precision = tolerance * (width if width > 0 else 1)
    low, high = (minibex.extreme(ours.problem, greatest=x) for x in (False, True))
    least = minimize(ibexopt, low, precision, limit)
    negated = minimize(ibexopt, high, precision, limit - least.seconds)
    lo, hi = negated.bracket
    return Contest(name, ours, least, negated._replace(bracket=(-hi, -lo)))


def beside_ibexopt(
    ibexopt: str, results: Sequence[tuple[str, vr.Bounds]], tolerance: float, limit: float
) -> str:
    """Tables of named results beside those of ibexopt, for the problems that it can be given."""
    contests = [
        contest(ibexopt, name, ours, tolerance, limit)
        for name, ours in results
        if len(ours.problem.outputs) == 1 and minibex.can_state(ours.problem)
    ]
    header = ["Problem", "verirange", "Seconds", "ibexopt", "Seconds", "Brackets"]
    rows = [
        [
            x.name,
            *(str(x.ours.stopped), f"{x.ours.seconds:.2f}"),
            *(x.outcome, f"{x.seconds:.2f}"),
            x.agreement,
        ]
        for x in contests
    ]
    both = [x for x in contests if x.done and x.ours.done]
    totals = [
        ["verirange", sum(x.ours.done for x in contests), sum(x.ours.seconds for x in both)],
        ["ibexopt", sum(x.done for x in contests), sum(x.seconds for x in both)],
    ]
    summary = table(
        "Beside ibexopt, in all",
        [
            "Program",
            f"Finished, of {len(contests)}",
            f"Seconds on the {len(both)} that both finish",
        ],
        [[program, str(count), f"{seconds:.1f}"] for program, count, seconds in totals],
    )
    return f"{table('Beside ibexopt', header, rows)}\n{summary}"
