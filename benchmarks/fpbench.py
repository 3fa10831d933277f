"""Bounds of every core in some folders of FPCore files: python -m benchmarks.fpbench [FOLDER ...].

Then come some harder problems, which need no folder. `--ibexopt PATH` also times that program of
IBEX, on dihedral and the cores that have no loop or branch.
"""

import argparse
import math
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import verirange as vr
from benchmarks.peers import beside_ibexopt
from benchmarks.tables import table
from verirange.files.reading import read_text
from verirange.problem import public
from verirange.readers.fpcore.cores import Core, cores_in, problem_of
from verirange.readers.fpcore.syntax import Form, Item

PROBLEMS = Path(__file__).parent / "problems"
CONTROL = ("if", "while", "while*", "for", "for*")
REASONS = ("sets no finite limits", "never ends", "depends on the inputs")


def is_straight(item: Item) -> bool:
    """Whether it has no loop or branch."""
    parts = item.items if isinstance(item, Form) else ()
    return not (parts and item.head in CONTROL) and all(map(is_straight, parts))


def cores_under(folders: list[Path]) -> Iterator[Core]:
    for path in (path for folder in folders for path in sorted(folder.glob("*.fpcore"))):
        yield from cores_in(read_text(path), path.name).values()


def cells(result: vr.Bounds | vr.Answer) -> list[str]:
    outcome = result.verdict if isinstance(result, vr.Answer) else result.stopped
    return [str(outcome), f"{result.seconds:.2f}", f"{result.steps:,}"]


def suite(folders: list[Path], tolerance: float, seconds: float) -> list[tuple[str, vr.Bounds]]:
    """Prints its tables, and returns the results of the cores that have no loop or branch."""
    results, refused = [], Counter[str]()
    for core in cores_under(folders):
        try:
            problem = public(problem_of(core, {}))
        except vr.InputError as error:
            refused[next((x for x in REASONS if x in str(error)), str(error))] += 1
            continue
        results.append((core, vr.bounds(problem, tolerance, time_limit=seconds)))
    rows = [[core.source, core.name, *cells(result)] for core, result in results]
    print(table("Each core", ["File", "Core", "Outcome", "Seconds", "Steps"], rows))

    straight = [(core, result) for core, result in results if is_straight(core.form)]
    groups = {"All that are read": results, "With no loop or branch": straight}
    rows = []
    for title, group in groups.items():
        times = [result.seconds for _, result in group if result.done]
        rows.append([title, str(len(group)), str(len(times)), f"{sum(times):.1f}"])
    print(table("In all", ["Cores", "Number", "Finished", "Their seconds"], rows))
    print(table("Not read", ["Reason", "Cores"], [[x, str(n)] for x, n in refused.items()]))
    return [(core.name, result) for core, result in straight]


def network(seed: int = 0) -> vr.Problem:
    """Of 10 inputs, 10 sigmoid units and one output, with weights uniform in ±0.3."""
    rng = np.random.default_rng(seed)
    inner, bias, outer = (rng.uniform(-0.3, 0.3, shape) for shape in ((10, 10), 10, 10))
    return vr.Problem.trace(
        lambda x: outer @ (1 / (1 + np.exp(-(inner @ x + bias)))), x=[(-1, 1)] * 10
    )


def harder() -> None:
    dihedral, supply = (vr.Problem.load(PROBLEMS / f"{x}.toml") for x in ("dihedral", "supply"))
    runs = {
        "dihedral, bounds to 1e-4": vr.bounds(dihedral, 1e-4),
        "dihedral, within [1e-300, inf]": vr.within(dihedral, [(1e-300, math.inf)]),
        "A network of 10 sigmoid units, bounds to 1e-3": vr.bounds(network(), 1e-3),
        "supply, bounds to 1e-6 under a disturbance": vr.bounds(supply),
    }
    rows = [[title, *cells(result)] for title, result in runs.items()]
    print(table("Harder problems", ["Run", "Outcome", "Seconds", "Steps"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--tolerance", type=float, default=1e-4)
    parser.add_argument("--time-limit", type=float, default=5, help="for each core")
    parser.add_argument("--ibexopt", metavar="PATH")
    options = parser.parse_args()
    if options.ibexopt and not shutil.which(options.ibexopt):
        parser.error(f"--ibexopt: {options.ibexopt} is not a program")
    tolerance, seconds = options.tolerance, options.time_limit
    results = suite(options.folders, tolerance, seconds) if options.folders else []
    if options.ibexopt:
        dihedral = vr.Problem.load(PROBLEMS / "dihedral.toml")
        results.append(("dihedral", vr.bounds(dihedral, tolerance, time_limit=seconds)))
        print(beside_ibexopt(options.ibexopt, results, tolerance, seconds))
    harder()


if __name__ == "__main__":
    main()
