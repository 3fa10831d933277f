"""One job against two, on long runs: python -m benchmarks.cores.

The two take turns, since a machine's speed drifts, and the median ratio is reported.
"""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import verirange as vr
from benchmarks.tables import table

RUNS = {"puma560": 0.05, "panda": 0.03, "arm8": 0.01}
TURNS = 3


def compared(f: Callable[..., Any]) -> tuple[Any, list[str]]:
    """A result of f, and its seconds with one job and with two, and their ratio."""
    pairs = [(f(jobs=1).seconds, (result := f(jobs=2)).seconds) for _ in range(TURNS)]
    one, two = map(median, zip(*pairs, strict=True))
    least, *_, most = ratios = sorted(a / b for a, b in pairs)
    return result, [f"{one:.1f}", f"{two:.1f}", f"{median(ratios):.2f} ({least:.2f} to {most:.2f})"]


def main() -> None:
    rows = []
    for name, gap in RUNS.items():
        result, cells = compared(
            partial(vr.range_of, vr.Problem.example(name), gap, time_limit=600)
        )
        rows.append([f"{name} to {gap:.0%}", *cells])
        rows.append(["its check", *compared(partial(vr.check, result.certificate))[1]])
    print(table("Two cores", ["Run", "One job, s", "Two jobs, s", "Ratio"], rows))


if __name__ == "__main__":
    main()
