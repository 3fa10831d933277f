"""Workspaces of real robots: python -m benchmarks.robots FOLDER [--only NAME ...].

The folder holds URDF files, and an index.json that maps each file's name to a base and a tip. Each
run has a fresh process, so that its peak memory is its own.
"""

import argparse
import json
import resource
from pathlib import Path

import verirange as vr
from benchmarks.accuracy import isolated
from benchmarks.tables import table

HEADER = ["Robot", "Joints", "Asked", "Reached", "Volume", "Seconds", "Check, s", "Peak MB"]
MEGABYTES = 4000
GAP, SECONDS = 0.03, 60
FINE, FINE_GAP, FINE_SECONDS = ("panda", "ur5", "kuka_kr6r900"), 0.01, 120
FINGER = "leap_hand.urdf", "fingertip", "0,-0.045,0.0145"
FINGER_GAP, FINGER_SECONDS = 0.05, 30
DOWN, BENCH = "z=0,0,-1", [("0.3", "0.5"), ("-0.2", "0.2"), ("0.1", "0.3")]
POINTED, POINTED_SECONDS = ("ur5",), 60


def robot_row(path: Path, base: str, tip: str, gap: float, seconds: int) -> list[str]:
    return range_row(path.stem, vr.Problem.robot(path, tip=tip, base=base), gap, seconds)


def finger_row(path: Path, tip: str, offset: str) -> list[str]:
    problem = vr.Problem.robot(path, tip=tip, offset=offset)
    return range_row(path.stem, problem, FINGER_GAP, FINGER_SECONDS)


def range_row(name: str, problem: vr.Problem, gap: float, seconds: int) -> list[str]:
    """The columns of HEADER."""
    result = vr.range_of(problem, gap, time_limit=seconds, memory_limit=MEGABYTES)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [
        name,
        f"{len(problem.variables)}",
        f"{100 * gap:g}% in {seconds} s",
        f"{100 * result.gap:.3g}%",
        f"{result.volume[0]:.4g} to {result.volume[1]:.4g}",
        f"{result.seconds:.1f}",
        f"{vr.check(result.certificate, problem).seconds:.1f}",
        f"{peak:.0f}",
    ]


def pointing_row(path: Path, base: str, tip: str) -> list[str]:
    problem = vr.Problem.robot(path, tip=tip, base=base, pointing=DOWN)
    answer = vr.contains(problem, BENCH, time_limit=POINTED_SECONDS)
    box = " × ".join(f"[{lo}, {hi}]" for lo, hi in BENCH)
    return [path.stem, f"`{DOWN}`", box, answer.verdict, f"{answer.seconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these files, without .urdf")
    options = parser.parse_args()
    index = json.loads((options.folder / "index.json").read_text("utf-8"))
    robots = {Path(file).stem: (options.folder / file, *ends) for file, ends in index.items()}
    if unknown := set(options.only or ()) - robots.keys():
        parser.error(f"index.json has no {min(unknown)}.urdf")
    names = options.only or list(robots)

    runs = [(name, GAP, SECONDS) for name in names]
    runs += [(name, FINE_GAP, FINE_SECONDS) for name in names if name in FINE]
    rows = [isolated(robot_row, *robots[name], *asked) for name, *asked in runs]
    if not options.only and (hand := options.folder / FINGER[0]).exists():
        rows.append(isolated(finger_row, hand, *FINGER[1:]))
    print(table("Workspaces", HEADER, rows), flush=True)
    if rows := [isolated(pointing_row, *robots[name]) for name in names if name in POINTED]:
        header = ["Robot", "Pointing", "Box", "Reached", "Seconds"]
        print(table("A box with the tool held in one direction", header, rows))


if __name__ == "__main__":
    main()
