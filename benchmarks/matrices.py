"""The paper's experiments on regular sub-matrices: python -m benchmarks.matrices [--draws N]."""

import argparse
import time
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from attrs import frozen
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.random import Generator

from benchmarks import matrix_baselines as baselines
from benchmarks.matrix_draws import dense, planted, rotated
from benchmarks.tables import table
from verirange.base.arrays import Floats
from verirange.kernel.rules.matrices import check_rank
from verirange.model.matrix import IntervalMatrix
from verirange.submatrix.select import TESTS, select

Method: TypeAlias = Callable[[IntervalMatrix], int]
Draw: TypeAlias = Callable[[Generator], IntervalMatrix]

LARGE_DRAWS = 5
"""The most draws of each kind of matrix beyond 8×8, where one big-M program takes seconds."""
RADII = ("0", "0.25", "0.5")
"""By which the entries of a rotated matrix are thickened."""


def certified_rank(test: str, matrix: IntervalMatrix) -> int:
    claim = select(matrix, test).claim
    check_rank(matrix, claim)
    return claim.rank


PAPER: Mapping[str, Method] = {
    "big-M dominant": baselines.big_m_dominant,
    "big-M H-matrix": baselines.big_m_h_matrix,
    "Algorithm 4": baselines.algorithm_4,
}
OURS: Mapping[str, Method] = {test: partial(certified_rank, test) for test in TESTS}
ALL = {**PAPER, **OURS}
STYLES = dict(zip(ALL, ("C0--", "C1--", "C4--", "C0o-", "C1s-", "C4^-", "k.-"), strict=True))


@frozen(eq=False)
class Runs:
    """One method on every draw of one kind of matrix."""

    ranks: Floats
    seconds: Floats


Sweep: TypeAlias = Mapping[int, Mapping[str, Runs]]
"""By size or rank, then by method."""


def run(folder: Path, draws: int = 200) -> dict[str, str]:
    """Write the plots to the folder, and return the tables as Markdown, by their names."""
    folder.mkdir(parents=True, exist_ok=True)
    for method in ALL.values():  # so that no import is timed
        method(dense(np.random.default_rng(0), 4, 2))
    large = min(draws, LARGE_DRAWS)
    return {
        **_planted(folder, draws),
        **_rotated(folder, draws),
        "big-m": _big_m(large),
        "eager-sat": _encodings(large),
    }


def measure(methods: Mapping[str, Method], draw: Draw, draws: int) -> dict[str, Runs]:
    rng = np.random.default_rng(0)
    matrices = [draw(rng) for _ in range(draws)]

    def timed(method: Method, matrix: IntervalMatrix) -> tuple[int, float]:
        start = time.process_time()
        return method(matrix), time.process_time() - start

    return {
        name: Runs(*np.transpose([timed(method, matrix) for matrix in matrices]))
        for name, method in methods.items()
    }


def _planted(folder: Path, draws: int) -> dict[str, str]:
    sweeps: Mapping[str, Sweep] = {
        "Size of a planted matrix of full rank": {
            n: measure(ALL, partial(planted, side=n, rank=n), draws) for n in range(2, 9)
        },
        "Rank planted in 8×8": {
            r: measure(ALL, partial(planted, side=8, rank=r), draws) for r in range(2, 9)
        },
    }
    _plot(folder / "matrices-planted.png", sweeps, _draw_times)
    return {
        f"planted-{varied}": table(
            f"{title}: mean milliseconds (mean rank found), {draws} draws",
            ["", *ALL],
            [
                [
                    str(x),
                    *(f"{1e3 * r.seconds.mean():.1f} ({r.ranks.mean():.2f})" for r in by.values()),
                ]
                for x, by in sweep.items()
            ],
        )
        for varied, (title, sweep) in zip(("size", "rank"), sweeps.items(), strict=True)
    }


def _rotated(folder: Path, draws: int) -> dict[str, str]:
    sweeps: Mapping[str, Sweep] = {
        f"Rank of a rotated 8×8 matrix, ±{radius}": {
            r: measure(ALL, partial(rotated, side=8, rank=r, radius=Fraction(radius)), draws)
            for r in range(1, 9)
        }
        for radius in RADII
    }
    _plot(folder / "matrices-rotated.png", sweeps, _draw_ranks)
    return {
        f"rotated-{radius}": table(
            f"{title}: mean rank found, {draws} draws",
            ["", *ALL],
            [[str(x), *(f"{r.ranks.mean():.2f}" for r in by.values())] for x, by in sweep.items()],
        )
        for radius, (title, sweep) in zip(RADII, sweeps.items(), strict=True)
    }


def _big_m(draws: int) -> str:
    cases = {
        f"{draw.__name__} {side}×{side}, rank {rank}": partial(draw, side=side, rank=rank)
        for side in (12, 16)
        for draw, rank in ((planted, side), (planted, side // 2), (dense, side // 3))
    }
    return _duel("big-M", baselines.big_m_dominant, cases, draws)


def _encodings(draws: int) -> str:
    sizes = [(dense, 12, 4), (dense, 16, 5), (dense, 24, 8)] + [
        (planted, 40, r) for r in (3, 20, 40)
    ]
    cases = {
        f"{draw.__name__} {side}×{side}, rank {rank}": partial(draw, side=side, rank=rank)
        for draw, side, rank in sizes
    }
    return _duel("eager SAT", baselines.eager_dominant, cases, draws)


def _duel(name: str, rival: Method, cases: Mapping[str, Draw], draws: int) -> str:
    rows = []
    for case, draw in cases.items():
        theirs, ours = measure({name: rival, "dominant": OURS["dominant"]}, draw, draws).values()
        slow, fast = theirs.seconds.mean(), ours.seconds.mean()
        same = f"{np.count_nonzero(theirs.ranks == ours.ranks)} of {draws}"
        rows.append([case, f"{slow:.3f}", f"{fast:.3f}", f"{slow / fast:.1f}", same])
    header = ["Matrix", name, "dominant", "Ratio", "Same rank"]
    return table(f"`dominant` against {name}: mean seconds", header, rows)


def _plot(path: Path, sweeps: Mapping[str, Sweep], draw: Callable[[Axes, Sweep], None]) -> None:
    figure = Figure(figsize=(3.6 * len(sweeps) + 1.6, 3.4), layout="constrained")
    for axes, (title, sweep) in zip(figure.subplots(1, len(sweeps)), sweeps.items(), strict=True):
        draw(axes, sweep)
        axes.set_xlabel(title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(path, dpi=80)


def _draw_times(axes: Axes, sweep: Sweep) -> None:
    for name, style in STYLES.items():
        axes.semilogy(
            list(sweep), [by[name].seconds.mean() for by in sweep.values()], style, label=name
        )
    axes.set_ylabel("mean seconds")


def _draw_ranks(axes: Axes, sweep: Sweep) -> None:
    for name, style in STYLES.items():
        ranks = np.array([by[name].ranks for by in sweep.values()])
        axes.errorbar(
            list(sweep), ranks.mean(1), ranks.std(1), fmt=style, elinewidth=0.5, label=name
        )
    axes.set(ylabel="rank found: mean ± deviation", ylim=(0, 8.5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="matrices per point of a plot")
    parser.add_argument("--folder", type=Path, default=Path("out"), help="for plots and tables")
    arguments = parser.parse_args()
    if arguments.draws < 1:
        parser.error("--draws must be at least 1")
    tables = "\n".join(run(arguments.folder, arguments.draws).values())
    (arguments.folder / "matrices.md").write_text(tables, encoding="utf-8")
    print(tables, end="")


if __name__ == "__main__":
    main()
