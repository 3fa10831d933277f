"""Long computations and wide states, proved by Taylor models: python -m benchmarks.models.

Each run has a fresh process, so that its peak memory is its own.
"""

import resource
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import verirange as vr
from benchmarks.accuracy import isolated
from benchmarks.stages import problem_of
from benchmarks.tables import table

SECONDS = 60


def rk4(rate: Callable[[Any], Any], s: Any, h: float) -> Any:
    a = rate(s)
    b = rate(s + h / 2 * a)
    c = rate(s + h / 2 * b)
    return s + h / 6 * (a + 2 * b + 2 * c + rate(s + h * c))


def masses(count: int, steps: int) -> vr.Problem:
    """A row of masses on springs, of which the last is pushed at each step."""
    stiffness = np.eye(count, k=1) + np.eye(count, k=-1) - np.diag([2] * (count - 1) + [1])

    def run(x: Any, v: Any, u: Any) -> tuple[Any, Any]:
        for push in u:
            x, v = x + 0.1 * v, v + 0.1 * (stiffness @ x - 0.2 * v + np.eye(count)[-1] * push)
        return x[0], x[-1]

    still = [(-0.1, 0.1)] * count
    return vr.Problem.trace(run, x=[(0.9, 1.1), *still[1:]], v=still, u=[(-0.2, 0.2)] * steps)


def cartpole(*, every_step: bool = False) -> vr.Problem:
    """Balanced by feedback, and jolted at each step."""

    def run(s: Any, u: Any) -> Any:
        (x, v, a, w), angles = s, []
        for push in u:
            t = (push + x + 2.3 * v + 32 * a + 8 * w + 0.05 * w * w * np.sin(a)) / 1.1
            dw = (9.8 * np.sin(a) - np.cos(a) * t) / (0.5 * (4 / 3 - 0.1 * np.cos(a) ** 2 / 1.1))
            dv = t - 0.05 * dw * np.cos(a) / 1.1
            x, v, a, w = x + 0.02 * v, v + 0.02 * dv, a + 0.02 * w, w + 0.02 * dw
            angles.append(a)
        return angles if every_step else (x, a)

    return vr.Problem.trace(run, s=[(-0.05, 0.05)] * 4, u=[(-0.5, 0.5)] * 50)


def heavy() -> vr.Problem:
    """A pendulum of uncertain mass."""

    def run(a: Any, w: Any, m: Any, u: Any) -> tuple[Any, Any]:
        for torque in u:
            a, w = a + 0.2 * w, w + 0.2 * (torque / m - np.sin(a) - 0.1 * w)
        return a, w

    return vr.Problem.trace(run, a=(0.8, 1.2), w=(-0.2, 0.2), m=(0.9, 1.1), u=[(-0.3, 0.3)] * 12)


def spring() -> vr.Problem:
    """A hardening spring, by Runge and Kutta's method."""

    def rate(push: Any, s: Any) -> Any:
        return np.array([s[1], push - s[1] - s[0] - 2.5 * s[0] ** 3])

    def run(s: Any, u: Any) -> Any:
        for push in u:
            s = rk4(partial(rate, push), s, 0.1)
        return s

    return vr.Problem.trace(run, s=[(4.995, 5.005), (-0.005, 0.005)], u=[(-0.5, 0.5)] * 10)


def epidemic() -> vr.Problem:
    """SEIR to day 200, with three uncertain rates."""

    def run(onset: Any, contact: Any, recovery: Any) -> Any:
        def rate(s: Any) -> Any:
            new, ill, well = contact * s[0] * s[2], onset * s[1], recovery * s[2]
            return np.array([-new, new - ill, ill - well, well])

        s = np.array([1 - 1e-4, 1e-4, 0, 0]) + 0 * onset
        for _ in range(100):
            s = rk4(rate, s, 2)
        return s[2:]

    half = (0.499, 0.501)
    return vr.Problem.trace(run, onset=(0.199, 0.201), contact=half, recovery=half)


def saturated() -> vr.Problem:
    """Two masses under a feedback that saturates, and a jolt at each of 40 steps."""

    def run(s: Any, d: Any) -> tuple[Any, Any]:
        x, v, z, w = s
        for push in d:
            force = np.clip(-1.5 * x - 2 * v, -0.6, 0.6) + push + 0.3 * (z - x)
            x, v, z, w = x + 0.1 * v, v + 0.1 * force, z + 0.1 * w, w + 0.1 * (x - z - 0.3 * w)
        return x, z

    return vr.Problem.trace(run, s=[(0.8, 1.2), *[(-0.1, 0.1)] * 3], d=[(-0.1, 0.1)] * 40)


def vehicle() -> vr.Problem:
    """Steered and sped up at each of 15 steps."""

    def run(heading: Any, v: Any, steering: Any, throttle: Any) -> tuple[Any, Any]:
        x = y = 0
        for angle, push in zip(steering, throttle, strict=True):
            x, y = x + 0.2 * v * np.cos(heading), y + 0.2 * v * np.sin(heading)
            heading, v = heading + 0.2 * v * np.tan(angle) / 2.5, v + 0.2 * push
        return x, y

    controls = {"steering": [(-0.1, 0.1)] * 15, "throttle": [(-0.5, 0.5)] * 15}
    return vr.Problem.trace(run, {"heading": (-0.1, 0.1), "v": (4.5, 5.5), **controls})


PROBLEMS: dict[str, Callable[[], vr.Problem]] = {
    "2 masses, 30 steps": partial(masses, 2, 30),
    "2 masses, 300 steps": partial(masses, 2, 300),
    "20 masses, 30 steps": partial(masses, 20, 30),
    "cartpole": cartpole,
    "cartpole, every step": partial(cartpole, every_step=True),
    "heavy": heavy,
    "spring": spring,
    "saturated": saturated,
    "vehicle": vehicle,
    "predators": partial(problem_of, "predators"),
    "bode_band": partial(vr.Problem.load, Path(__file__).parent / "problems/bode_band.toml"),
    "epidemic": epidemic,
}
RANGES = {
    **dict.fromkeys(("2 masses, 30 steps", "2 masses, 300 steps", "20 masses, 30 steps"), 0.01),
    "cartpole": 0.03,
    "heavy": 0.04,
    "spring": 0.02,
    "saturated": 0.02,
    "vehicle": 0.1,
    "predators": 0.001,
    "bode_band": 0.05,
}
BOUNDS = {"epidemic": 1e-3, "cartpole": 1e-2, "cartpole, every step": 1e-2}


def row(name: str, asked: float, *, bounding: bool) -> list[str]:
    problem = PROBLEMS[name]()
    result: vr.Bounds | vr.Range
    if bounding:
        result = vr.bounds(problem, asked, time_limit=SECONDS)
        outcome = [f"bounds to {asked:g}", "met" if result.done else "not met"]
    else:
        result = vr.range_of(problem, asked, time_limit=SECONDS)
        outcome = [f"{100 * asked:g}%", f"{100 * result.gap:.2g}%"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    sizes = f"{len(problem.inputs)}", f"{len(problem.graph.nodes):,}"
    seconds = f"{result.seconds:.1f}", f"{vr.check(result.certificate).seconds:.1f}"
    return [name, *sizes, *outcome, *seconds, f"{peak:.0f}"]


def main() -> None:
    rows = [isolated(partial(row, bounding=False), *run) for run in RANGES.items()]
    rows += [isolated(partial(row, bounding=True), *run) for run in BOUNDS.items()]
    header = ["Problem", "Variables", "Operations", "Asked", "Reached", "Seconds", "Check, s"]
    print(table("Long computations", [*header, "Peak MB"], rows))


if __name__ == "__main__":
    main()
