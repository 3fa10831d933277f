"""The paper's experiments, with plots: python -m benchmarks.paper [--draws N] [--skip-matrices]."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.figure import Figure

import verirange as vr
from benchmarks.tables import place, table

CAP = 120
"""Seconds for one run. A run that is cut short says so."""
HEADER = [
    "Outputs",
    "ε",
    "Inside boxes",
    "Boundary boxes",
    "Volume",
    "Gap",
    "Seconds",
    "Default method at that gap, seconds",
]
SWEEPS = {
    "linear": (["u,v"], (0.1, 0.01, 0.001)),
    "curve": (["a", "b", "c"], (0.1, 0.01)),
    "sphere": (["x,y", "x,z", "y,z"], (0.1, 0.06, 0.02)),
    "torus": (["u,v"], (0.5, 0.3, 0.1, 0.05)),
}
"""The projections and each ε, by the name of the example, which is also that of its table."""


def sweep(path: Path, name: str, projections: Sequence[str], epsilons: Sequence[float]) -> str:
    """Bisect at each ε, on each projection, and run the default method to the same gap."""
    problem, rows = vr.Problem.example(name), []
    height = 1.2 if "," not in projections[0] else 3
    figure = Figure(
        figsize=(3 * len(epsilons) + 3, height * len(projections) + 0.4), layout="constrained"
    )
    panels = figure.subplots(len(projections), len(epsilons) + 1, squeeze=False)
    for outputs, axes in zip(projections, panels, strict=True):
        for epsilon, ax in zip(epsilons, axes, strict=False):
            result = vr.range_of(
                problem, outputs=outputs, method="bisection", epsilon=epsilon, time_limit=CAP
            )
            ours = vr.range_of(problem, min(result.gap, 0.99), outputs=outputs)
            cut = "" if result.stopped == "epsilon" else f" (capped: {result.stopped})"
            counts = (f"{len(boxes):,}" for boxes in result.bisection_lists())
            volume = "{:.5g} to {:.5g}".format(*result.volume)
            rows.append(
                [
                    outputs,
                    f"{epsilon:g}{cut}",
                    *counts,
                    volume,
                    f"{result.gap:.2%}",
                    f"{result.seconds:.2f}",
                    f"{ours.seconds:.2f}",
                ]
            )
            result.plot(ax)
            ax.set_title(f"ε = {epsilon:g}{cut}, {result.seconds:.2g} s", fontsize=10)
        ours = vr.range_of(problem, outputs=outputs)
        ours.plot(axes[-1])
        axes[-1].set_title(f"default method at 1%, {ours.seconds:.2g} s", fontsize=10)
    legend = panels[0, 0].get_legend()
    labels = [text.get_text() for text in legend.get_texts()]
    figure.legend(
        legend.legend_handles,
        labels,
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize=8,
    )
    for ax in panels.flat:
        ax.get_legend().remove()
    figure.savefig(path, dpi=70)
    return table(name, HEADER, rows)


def tables(folder: Path, draws: int, *, skip_matrices: bool) -> Iterator[tuple[str, str]]:
    """Each table with its name in the manual, as soon as it is measured."""
    for name, (projections, epsilons) in SWEEPS.items():
        yield name, sweep(folder / f"paper-{name}.png", name, projections, epsilons)
    if not skip_matrices:
        from benchmarks import matrices  # only this needs SciPy

        yield from matrices.run(folder, draws).items()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200, help="matrices per point of a plot")
    parser.add_argument("--skip-matrices", action="store_true", help="they take about 45 minutes")
    parser.add_argument("--folder", type=Path, default=Path("out"), help="for the plots")
    parser.add_argument("--place", action="store_true", help="write the tables into docs/ too")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables(options.folder, options.draws, skip_matrices=options.skip_matrices):
        print(text, flush=True)
        if options.place:
            place(name, text)


if __name__ == "__main__":
    main()
