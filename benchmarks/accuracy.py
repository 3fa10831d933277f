"""Time to a given gap, proof included: python -m benchmarks.accuracy [--only NAME ...].

Each run has a fresh process, so that its peak memory is its own.

`--peer COMMAND` also times a program around IBEX's SetImage::pave, as `COMMAND FILE EPSILON`. FILE
is in Minibex: the box, and `formula = 0` for each of two outputs. The program bisects down to
EPSILON and prints three numbers: the seconds of that alone, then the areas of its inner and outer
sets. EPSILON is halved until the gap is reached, and the time to the gap is interpolated.
"""

import argparse
import resource
import shlex
import shutil
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from matplotlib.figure import Figure

import verirange as vr
from benchmarks import minibex, peers
from benchmarks.tables import table

T = TypeVar("T")

FINE = (1e-2, 1e-3, 1e-4)
GAPS = {
    "linear": FINE,
    "cubic": (*FINE, 1e-5, 1e-6),
    "sphere": FINE,
    "arm2": (*FINE, 1e-5, 1e-6),
    "torus": (1e-2, 1e-3),
    "arm3": (2e-2, 2e-3),
    "henon3": (1e-1, 1e-2),
    "shower": (2e-2,),
    "sextic": (2e-2,),
    "lissajous": (2e-2,),
    "henon_disc": (2e-2,),
    "drift": (2e-2,),
    "arm2_uncertain": (5e-2,),
    "disc": (1e-2, 1e-3),
    "ball": (5e-2, 5e-3),
    "shell": (2e-2, 2e-3),
    "stewart": (1e-1, 1e-2),
    "puma560": (1e-1, 1e-2),
}
QUESTIONS: Sequence[tuple[str, str, Any]] = (
    ("bounds", "doppler1", 1e-6),
    ("bounds", "jetEngine", 1e-6),
    ("bounds", "kepler2", 1e-6),
    ("contains", "arm2", ["x=3.4999", "y=0"]),
    ("contains", "arm2", ["x=3.5001", "y=0"]),
    ("contains", "panda", ["x=[0.3,0.6]", "y=[-0.2,0.2]", "z=[0.2,0.6]"]),
)
PEER_GAPS = {"linear": FINE, "cubic": FINE, "sphere": FINE, "arm2": (1e-2,)}
PROJECTIONS = {"sphere": ("x", "y")}
PLOTTED = tuple(PEER_GAPS)
BISECTION_SECONDS = 10
PATIENT = {"time_limit": 600, "memory_limit": 4000}


class Run(NamedTuple):
    seconds: float
    gap: float
    volume: tuple[float, float]
    steps: int
    megabytes: float
    certificate_bytes: int
    check_seconds: float


def isolated(f: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(f, *arguments).result()


def run(name: str, gap: float, options: dict[str, Any]) -> Run:
    range_of, problem = vr.range_of, vr.Problem.example(name)
    began = time.perf_counter()
    result = range_of(problem, gap, outputs=PROJECTIONS.get(name), **options)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    with tempfile.TemporaryDirectory() as folder:
        result.certificate.save(path := Path(folder, "run.cert"))
        size, checked = path.stat().st_size, vr.check(path)
    return Run(seconds, result.gap, result.volume, result.steps, peak, size, checked.seconds)


def best_run(name: str, gap: float) -> Run:
    return peers.fastest(lambda: isolated(run, name, gap, PATIENT))


def ask(verb: str, name: str, argument: object) -> tuple[float, int, str]:
    f, problem = getattr(vr, verb), vr.Problem.example(name)
    began = time.perf_counter()
    result = f(problem, argument)
    return (
        time.perf_counter() - began,
        result.steps,
        str(getattr(result, "verdict", result.stopped)),
    )


def peer_times(command: Sequence[str], name: str, ours: Run) -> dict[tuple[str, float], float]:
    problem, gaps = vr.Problem.example(name), PEER_GAPS[name]
    text = minibex.function(problem, PROJECTIONS.get(name, problem.outputs))
    pavings = peers.pavings(command, text, min(gaps))
    _, inner, outer = pavings[-1]
    if not peers.overlap((inner, outer), ours.volume):
        raise SystemExit(f"{name}: the peer's area is {inner} to {outer}, but ours {ours.volume}")
    return {(name, gap): peers.seconds_to(gap, pavings) for gap in gaps}


def beside(seconds: float | None, ours: Run) -> str:
    return "" if seconds is None else f"{seconds:.3g} ({seconds / ours.seconds:.1f}×)"


def ranges_table(runs: dict[tuple[str, float], Run], peer: dict[tuple[str, float], float]) -> str:
    header = [
        "Problem",
        "Gap asked",
        "Reached",
        "Volume",
        "Seconds",
        *(["IBEX, and ratio"] if peer else []),
        "Steps",
        "Certificate",
        "Check, s",
        "Peak MB",
    ]
    rows = [
        [
            name,
            f"{100 * gap:g}%",
            f"{100 * found.gap:.3g}%",
            f"{found.volume[0]:.5g} to {found.volume[1]:.5g}",
            f"{found.seconds:.2f}",
            *([beside(peer.get((name, gap)), found)] if peer else []),
            f"{found.steps:,}",
            f"{found.certificate_bytes / 1000:,.0f} kB",
            f"{found.check_seconds:.2f}",
            f"{found.megabytes:.0f}",
        ]
        for (name, gap), found in runs.items()
    ]
    return table("Ranges", header, rows)


def questions_table() -> str:
    rows = []
    for verb, name, argument in QUESTIONS:
        seconds, steps, outcome = isolated(ask, verb, name, argument)
        shown = " ".join(argument) if verb == "contains" else f"{argument:g}"
        rows.append([verb, name, f"`{shown}`", outcome, f"{seconds:.2f}", f"{steps:,}"])
    return table(
        "Questions", ["Command", "Problem", "Argument", "Outcome", "Seconds", "Steps"], rows
    )


def plot(
    path: Path, runs: dict[tuple[str, float], Run], peer: dict[tuple[str, float], float]
) -> None:
    figure = Figure(figsize=(10, 3), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(PLOTTED), sharey=True), PLOTTED, strict=True):
        limit = {"method": "bisection", "time_limit": BISECTION_SECONDS}
        bisected = [isolated(run, name, gap, limit) for gap in (1e-1, 1e-2, 1e-3)]
        for label, points, style in (
            ("verirange", [(x.seconds, x.gap) for key, x in runs.items() if key[0] == name], "o-"),
            ("--method bisection", [(x.seconds, x.gap) for x in bisected], "s--"),
            (
                "IBEX, with no proof",
                [(s, key[1]) for key, s in peer.items() if key[0] == name],
                "^:",
            ),
        ):
            if points:
                axes.loglog(*zip(*points, strict=True), style, label=label, markersize=4)
        axes.set(title=name, xlabel="seconds")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("gap")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
    )
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GAPS, help="just these problems' ranges")
    parser.add_argument("--folder", type=Path, default=Path("out"), help="for the plot")
    parser.add_argument("--peer", type=shlex.split, metavar="COMMAND", help="see above")
    options = parser.parse_args()
    if options.peer and not shutil.which(options.peer[0]):
        parser.error(f"--peer: {options.peer[0]} is not a program")
    runs, peer = {}, {}
    for name in options.only or GAPS:
        runs |= {(name, gap): best_run(name, gap) for gap in GAPS[name]}
        if options.peer and name in PEER_GAPS:
            peer |= peer_times(options.peer, name, runs[name, min(GAPS[name])])
    print(ranges_table(runs, peer), flush=True)
    if options.only:
        return
    print(questions_table(), flush=True)
    options.folder.mkdir(parents=True, exist_ok=True)
    plot(options.folder / "accuracy.png", runs, peer)


if __name__ == "__main__":
    main()
