"""Problems with equalities: python -m benchmarks.equalities [--ur5 FILE.urdf].

The references are found in floats, with nothing of verirange.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

import verirange as vr
from benchmarks.tables import table

LATTICE = 4_000_000  # points at which a reference tests membership
UR5_BOX = [(0.3, 0.5), (-0.2, 0.2), (0.1, 0.3)]
PRODUCT = """
variables = {x = [0, 10], y = [0, 10]}
outputs.f = "-x*y"
constraints.total = "x + y == 1"
"""


def elbows(u: Any, v: Any, rest: Any, upper: float, fore: float) -> list[Any]:
    """The two angles of an upper arm whose forearm ends at (u, v), and `rest` off their plane."""
    cosine = (u**2 + v**2 + rest**2 + upper**2 - fore**2) / (2 * upper * np.hypot(u, v))
    return [np.arctan2(v, u) + sign * np.arccos(cosine) for sign in (1, -1)]


def between(angle: Any, lo: float, hi: float) -> Any:
    return (angle - lo) % (2 * np.pi) <= hi - lo


def in_fivebar(x: Any, y: Any) -> Any:
    found = False
    for q1 in elbows(x, y, 0, 2, 2):
        for q2 in elbows(x - 2.5, y, 0, 2, 2):
            ax, ay, bx, by = 2 * np.cos(q1), 2 * np.sin(q1), 2.5 + 2 * np.cos(q2), 2 * np.sin(q2)
            upper = (bx - ax) * (y - ay) - (by - ay) * (x - ax) >= 0
            found |= upper & between(q1, np.pi / 3, np.pi) & between(q2, 0, 2 * np.pi / 3)
    return found


def in_reactor(ca: Any, t: Any) -> Any:
    rate = 7.2e10 * np.exp(-8750 / t) * ca
    flow = 100 * rate / (1 - ca)
    coolant = t - (flow / 100 * (350 - t) + 50000 / 239 * rate) * 239 / 500
    return (abs(flow - 100) <= 20) & (abs(coolant - 300) <= 10)


def in_level_arm(x: Any, y: Any) -> Any:
    """The last link keeps its direction, so the first two are an arm of their own."""
    x, y, found = x - np.cos(0.5), y - np.sin(0.5), False
    for a in elbows(x, y, 0, 2, 1.5):
        b = np.arctan2(y - 2 * np.sin(a), x - 2 * np.cos(a)) - a
        found |= between(a, -1, 1) & between(b, -1.5, 1.5) & between(0.5 - a - b, -1.5, 1.5)
    return found


def in_delta(x: Any, y: Any, z: Any) -> Any:
    found = z <= -0.3
    for turn in 2 * np.pi / 3 * np.arange(3):
        u, v = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
        one, other = (between(q, -np.pi / 6, np.pi / 2) for q in elbows(u - 0.15, -z, v, 0.3, 0.8))
        found &= one | other
    return found


def problem_of(name: str) -> vr.Problem:
    if name == "level arm3":
        return vr.Problem.example("arm3").where("a + b + c == 0.5")
    return vr.Problem.example(name)


MODELS: dict[str, tuple[Callable[..., Any], list[tuple[float, float]]]] = {
    "fivebar": (in_fivebar, [(-1, 3.5), (0, 4)]),
    "reactor": (in_reactor, [(0, 1), (300, 420)]),
    "level arm3": (in_level_arm, [(0, 5), (-3, 4)]),
    "delta": (in_delta, [(-0.7, 0.7), (-0.7, 0.7), (-1.15, -0.3)]),
}
"""For each problem: which outputs are reached, and a box around those."""
RANGES = (
    ("fivebar", 0.01, 30),
    ("reactor", 0.02, 30),
    ("level arm3", 0.01, 10),
    ("delta", 0.15, 120),
)


def samples(name: str, count: int) -> tuple[Any, Any]:
    """Quasi-random points of the box around a range, and which of them are reached."""
    reached, box = MODELS[name]
    steps = np.sqrt([2, 3, 5][: len(box)])
    lo, hi = np.transpose(box)
    points = lo + (hi - lo) * (np.arange(1, count + 1)[:, None] * steps % 1)
    with np.errstate(all="ignore"):
        return points, reached(*points.T)


def range_row(name: str, gap: float, seconds: float) -> list[str]:
    result = vr.range_of(problem_of(name), gap, time_limit=seconds)
    reference = samples(name, LATTICE)[1].mean() * np.ptp(MODELS[name][1], axis=1).prod()
    return [
        name,
        f"{100 * gap:g}% in {seconds} s",
        f"{100 * result.gap:.2g}%",
        f"{result.volume.lo:.4g} to {result.volume.hi:.4g}",
        f"{reference:.4g}",
        f"{result.seconds:.1f}",
        f"{vr.check(result.certificate).seconds:.1f}",
    ]


def question_rows(ur5: str | None) -> list[list[str]]:
    found = vr.bounds(vr.Problem.parse(PRODUCT), 1e-6, time_limit=1)
    ends = "inf in [{:.8f}, {:.8f}], sup in [{:.8f}, {:.8f}]".format(
        *found["f"].min, *found["f"].max
    )
    rows = [["`bounds` of -x*y with x + y == 1, to 1e-6", ends, f"{found.seconds:.2f}"]]
    if ur5:
        arm = vr.Problem.robot(ur5, "tool0", "base_link", pointing="z=0,0,-1")
        answer = vr.contains(arm, UR5_BOX, time_limit=60)
        rows.append(
            [
                f"A UR5 that points down `contains` {UR5_BOX}",
                answer.verdict,
                f"{answer.seconds:.1f}",
            ]
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ur5", metavar="FILE", help="a URDF file of that robot, to ask about")
    ur5 = parser.parse_args().ur5
    header = ["Problem", "Gap asked", "Reached", "Volume", "Reference", "Seconds", "Check, s"]
    print(table("Ranges with equalities", header, [range_row(*run) for run in RANGES]), flush=True)
    print(
        table("Questions with equalities", ["Question", "Outcome", "Seconds"], question_rows(ur5))
    )


if __name__ == "__main__":
    main()
