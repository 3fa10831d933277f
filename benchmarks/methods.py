"""Runs that are cut short, and ranges that come from others: python -m benchmarks.methods.

Each run has a fresh process. `--urdf FILE --tip LINK` takes another six-axis arm.
"""

import argparse
import signal
from pathlib import Path
from threading import Timer
from typing import Any

import verirange as vr
from benchmarks.accuracy import isolated
from benchmarks.tables import table

PATIENCE = 10  # seconds before Ctrl-C
SHORT = 3 / 4  # of the time that a gap takes
CUT_SHORT = {"pendulum20": 0.01, "panda": 0.1}
OKLAB = Path(__file__).parent / "problems/oklab.toml"
DOWN = "z=0,0,-1"


def interrupted(name: str) -> float:
    problem = vr.Problem.example(name)
    Timer(PATIENCE, signal.raise_signal, [signal.SIGINT]).start()
    return vr.range_of(problem, 0.001, time_limit=600).gap


def limited(name: str, gap: float, seconds: float) -> tuple[float, float]:
    result = vr.range_of(vr.Problem.example(name), gap, time_limit=seconds)
    return result.gap, result.seconds


def cut_short_row(name: str, gap: float) -> list[str]:
    _, seconds = isolated(limited, name, gap, 600)
    hurried, _ = isolated(limited, name, gap, SHORT * seconds)
    early = isolated(interrupted, name)
    return [name, f"{early:.1%}", f"{gap:.0%} in {seconds:.1f} s", f"{hurried:.2%}"]


def range_row(label: str, problem: vr.Problem, gap: float, options: dict[str, Any]) -> list[str]:
    result = vr.range_of(problem, gap, **options)
    volume = f"{result.volume.lo:.4g} to {result.volume.hi:.4g}"
    return [label, f"{gap:.0%}", f"{result.gap:.2%}", volume, f"{result.seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--urdf", default="example:arm6.urdf")
    parser.add_argument("--tip")
    options = parser.parse_args()
    arm = vr.Problem.robot(options.urdf, options.tip)
    coned = vr.Problem.robot(options.urdf, options.tip, pointing=DOWN, cone=20)
    runs = [
        ("The arm", arm, 0.1, {}),
        ("Its shadow on x and z", arm, 0.05, {"outputs": "x,z"}),
        ("With z ≥ 0", arm.where("z >= 0"), 0.1, {}),
        ("Within 20° of pointing down, in 15 s", coned, 0.1, {"time_limit": 15}),
        ("oklab", vr.Problem.load(OKLAB), 0.05, {}),
    ]
    rows = [isolated(range_row, *run) for run in runs]
    print(table("Reductions", ["Problem", "Gap asked", "Reached", "Volume", "Seconds"], rows))
    rows = [cut_short_row(*pair) for pair in CUT_SHORT.items()]
    header = ["Problem", f"Ctrl-C after {PATIENCE} s", "With time", "With three quarters of that"]
    print(table("Cut short", header, rows))


if __name__ == "__main__":
    main()
