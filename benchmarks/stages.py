"""Problems with many variables, proved stage by stage: python -m benchmarks.stages [--long].

Each run has a fresh process, so that its peak memory is its own.
"""

import argparse
import resource
from typing import Any

import numpy as np

import verirange as vr
from benchmarks.accuracy import isolated
from benchmarks.tables import table

MEGABYTES = 4000
RANGES = (("pendulum20", 0.01, 60), ("arm8", 0.01, 60), ("panda", 0.1, 60))
LONG_RANGES = (("panda", 0.03, 600),)
HORIZONS, LONG_HORIZONS = (25, 50), (100, 200)
HORIZON_GAP = 0.05
QUESTIONS = (("contains", (1, 0, 0.8)), ("contains", (0.88, 0, 0.333)), ("bounds", 0.01))
QUESTION_SECONDS = 30


def predators(x: Any, y: Any) -> tuple[Any, Any]:
    """1,000 Euler steps of the Lotka-Volterra equations."""
    for _ in range(1000):
        x, y = x + 0.004 * x * (1.5 - y), y + 0.004 * y * (x - 3)
    return x, y


def pendulum(steps: int) -> vr.Problem:
    """The four seconds of pendulum20, in so many steps."""

    def swing(a: Any, w: Any, u: Any) -> tuple[Any, Any]:
        for torque in u:
            a, w = a + 4 / steps * w, w + 4 / steps * (-np.sin(a) - 0.1 * w + torque)
        return a, w

    return vr.Problem.trace(swing, a=(0.8, 1.2), w=(-0.2, 0.2), u=[(-0.3, 0.3)] * steps)


def problem_of(name: str | int) -> vr.Problem:
    if isinstance(name, int):
        return pendulum(name)
    if name == "predators":
        return vr.Problem.trace(predators, x=(4, 4.4), y=(2, 2.3))
    return vr.Problem.example(name)


def range_row(name: str | int, gap: float, seconds: float) -> list[str]:
    result = vr.range_of(problem_of(name), gap, time_limit=seconds, memory_limit=MEGABYTES)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [
        name if isinstance(name, str) else f"pendulum, {name} steps",
        f"{100 * gap:g}%",
        f"{100 * result.gap:.3g}%",
        f"{result.volume[0]:.4g} to {result.volume[1]:.4g}",
        f"{result.seconds:.1f}",
        f"{vr.check(result.certificate).seconds:.1f}",
        f"{peak:.0f}",
    ]


def question_row(verb: str, argument: object) -> list[str]:
    result = getattr(vr, verb)(problem_of("panda"), argument, time_limit=QUESTION_SECONDS)
    if verb == "bounds":
        outcome = "sup x in [{:.3f}, {:.3f}]".format(*result["x"].max)
    else:
        outcome = result.verdict
    return [verb, f"`{argument}`", outcome, f"{result.seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="also the runs that take minutes")
    long = parser.parse_args().long
    horizons = [(steps, HORIZON_GAP, 600) for steps in HORIZONS + LONG_HORIZONS * long]
    rows = [isolated(range_row, *run) for run in (*RANGES, *LONG_RANGES * long, *horizons)]
    header = ["Problem", "Gap asked", "Reached", "Volume", "Seconds", "Check, s", "Peak MB"]
    print(table("Ranges by stages", header, rows), flush=True)
    rows = [isolated(question_row, *question) for question in QUESTIONS]
    print(table("Questions about panda", ["Command", "Argument", "Outcome", "Seconds"], rows))


if __name__ == "__main__":
    main()
