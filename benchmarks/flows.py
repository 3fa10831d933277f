"""Differential equations: python -m benchmarks.flows FOLDER [--peer COMMAND] [--only NAME …].

The folder has problem files, and may have a known.json with the `hull` and `volume` of some.
The peer is a small program around Flow*. It reads the horizon, and then a line `name lo hi rate`
for each state, with a control written as [lo,hi]. It prints a line `lo hi` for each state.
"""

import argparse
import json
import math
import resource
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

import verirange as vr
from benchmarks.accuracy import isolated
from benchmarks.tables import table
from verirange.kernel.models.flows import patch_of
from verirange.kernel.system import Limits
from verirange.writers.flows import written
from verirange.writers.formulas import Text, in_full

SECONDS = 60
USUAL_TOLERANCE = 1e-3
TOLERANCES = {
    **dict.fromkeys(("tank12", "laub_loomis_w001", "quadrotor"), 1e-2),
    **dict.fromkeys(("laub_loomis_w01", "coupled_van_der_pol", "higgins_selkov"), 5e-2),
    **dict.fromkeys(("tank6_inputs", "jet_engine_inputs", "van_der_pol_inputs"), 5e-2),
    "harmonic_inputs": 1e-2,
}
GAPS = {
    **dict.fromkeys(("electro_osc", "brusselator", "jet_engine"), 1e-3),
    "rossler": 0.01,
    "harmonic_inputs": 0.05,
    **dict.fromkeys(("jet_engine_inputs", "higgins_selkov"), 0.1),
}
CEILINGS = {
    "van_der_pol": ("y", 2.75, 2.67),
    "laub_loomis_w01": ("x4", 5, 4.5),
    "quadrotor": ("x3", 1.4, 1.35),
    "coupled_van_der_pol": ("y1", 2.75, 2.69),
}
ROUNDING = 1e-3
"""Of a width or a volume: how far the known figures may be off."""


def costs(result: vr.Bounds | vr.Range | vr.Answer, began: float) -> list[str]:
    """In seconds of the processor."""
    run, began = time.process_time() - began, time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    patch_of.cache_clear()  # so that the check starts from nothing
    if result.steps:
        vr.check(result.certificate)
    return [f"{run:.1f}", f"{time.process_time() - began:.1f}", f"{peak:.0f}"]


def ratio(box: Any, hull: Any) -> str:
    """The largest of a width to the true one."""
    if hull is None or box is None:
        return "" if hull is None else "fails"
    true = np.ptp(hull, axis=1)
    most = (np.ptp(box, axis=1)[true > 0] / true[true > 0]).max()
    return f"{most:.4f}" if most < math.inf else "unbounded"


def bounds_row(path: Path, known: dict[str, Any], peer: str | None) -> list[str]:
    problem, asked = vr.Problem.load(path), TOLERANCES.get(path.stem, USUAL_TOLERANCE)
    began = time.process_time()
    result = vr.bounds(problem, asked, time_limit=SECONDS)
    ends = np.array([(*x.min, *x.max) for x in result.outputs.values()])
    hull = np.array([known["hull"][x] for x in problem.outputs]) if "hull" in known else None
    if hull is not None:
        slack = ROUNDING * np.ptp(hull, axis=1, keepdims=True) + ROUNDING**3
        assert ((ends[:, ::2] - slack <= hull) & (hull <= ends[:, 1::2] + slack)).all(), path
    row = [path.stem, f"{asked:g}" + ", not met" * (not result.done), ratio(ends[:, ::3], hull)]
    return [*row, *costs(result, began), *([by_peer(peer, problem, hull)] if peer else [])]


def by_peer(command: str, problem: vr.Problem, hull: Any) -> str:
    own = written(problem)
    if not own or own.equation.timed or own.equation.period or own.equation.variables:
        return "not asked"
    states, _, _, horizon, controls, _ = own.equation
    signals = (f"[{lo!r},{hi!r}]" for lo, hi in Limits.of(controls).outward.tolist())
    names = [*own.names()[: len(problem.inputs) + len(states) + 1], *signals]
    rates = in_full(own.graph.select(range(len(states))), names, lambda x: Text(f"({float(x)!r})"))
    starts = zip(states, Limits.of(states).outward.tolist(), rates, strict=True)
    lines = [str(Limits.of([horizon]).outward[0, 1])]
    lines += [f"{x.name} {lo!r} {hi!r} {rate}" for x, (lo, hi), rate in starts]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    try:
        done = subprocess.run(
            [command], input="\n".join(lines), capture_output=True, text=True, timeout=SECONDS
        )
    except subprocess.TimeoutExpired:
        return f"over {SECONDS} s"
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    box = None if done.returncode else np.loadtxt(done.stdout.splitlines()[-len(states) :], ndmin=2)
    return f"{ratio(box, hull)}, {seconds:.1f}"


def range_row(path: Path, known: dict[str, Any]) -> list[str]:
    problem, began = vr.Problem.load(path), time.process_time()
    result = vr.range_of(problem, GAPS[path.stem], time_limit=SECONDS)
    (lo, hi), true = result.volume, known.get("volume")
    assert true is None or lo * (1 - ROUNDING) <= true <= hi * (1 + ROUNDING), path
    gaps = (f"{100 * x:.2g}%" for x in (GAPS[path.stem], result.gap))
    return [path.stem, *gaps, f"{lo:.5g} to {hi:.5g}", *costs(result, began)]


def ceiling_row(path: Path, state: str, level: float) -> list[str]:
    own = written(vr.Problem.load(path))
    assert own is not None
    problem = vr.Problem.load(path, horizon=(0, Limits.of([own.equation.horizon]).outward[0, 1]))
    began = time.process_time()
    answer = vr.within(problem, {state: ("-inf", level)}, time_limit=SECONDS)
    return [path.stem, f"{state} ≤ {level}", answer.verdict, *costs(answer, began)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer")
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    paths = [
        x for x in sorted(options.folder.glob("*.toml")) if x.stem in (options.only or [x.stem])
    ]
    file, peer = options.folder / "known.json", options.peer
    known = json.loads(file.read_text()) if file.exists() else {}
    last = ["Seconds", "Check, s", "Peak MB"]

    rows = [isolated(bounds_row, x, known.get(x.stem, {}), peer) for x in paths]
    header = ["Problem", "Tolerance", "Width", *last, *["Flow*: width, seconds"] * bool(peer)]
    print(table("Bounds at the horizon", header, rows))
    rows = [isolated(range_row, x, known.get(x.stem, {})) for x in paths if x.stem in GAPS]
    print(table("Ranges at the horizon", ["Problem", "Asked", "Reached", "Volume", *last], rows))
    asked = ((x, *CEILINGS[x.stem]) for x in paths if x.stem in CEILINGS)
    rows = [isolated(ceiling_row, x, state, y) for x, state, *levels in asked for y in levels]
    print(table("Over all times", ["Problem", "Always", "Verdict", *last], rows))


if __name__ == "__main__":
    main()
