"""A proof as one web page that needs no network. Its parts are in the folder page/."""

import gzip
import json
from base64 import b64encode
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from attrs import asdict
from matplotlib.figure import Figure

from verirange.kernel.check import Theorem
from verirange.kernel.claims import BoundsClaim, QueryClaim, RangeClaim, Rule, Sheet
from verirange.kernel.geometry.runs import Runs
from verirange.kernel.rules.paving import Paving
from verirange.kernel.rules.regions import Layer
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report import explain, paint
from verirange.report.census import census, steps
from verirange.report.plots import figure_of, rendered
from verirange.report.statement import conclusion, statement
from verirange.report.steps import Visit
from verirange.results import Answer, Bounds, Range

_ROUGH = "The range is drawn for orientation; it is not part of this certificate."
_CLICK = "Click a point to see which step decided it."


def page(theorem: Theorem, visits: list[Visit]) -> str:
    def part(name: str) -> str:
        return (files("verirange.report") / "page" / name).read_text(encoding="utf-8")

    result = _result(theorem)
    figure = None if result is None else figure_of(result)
    picture = b64encode(rendered(figure, dpi=160)).decode() if figure else ""
    plane = None
    if figure and isinstance(result, Range) and len(result.outputs) == 2:
        plane = _plane(result, figure)
    outputs = result.outputs if isinstance(result, Range) else ()
    omitted = sum(visit.omitted for visit in visits)
    return Template(part("page.html")).substitute(
        style=part("page.css"),
        script="\n".join(map(part, ("explain.js", "tree.js", "page.js"))),
        title=escape(conclusion(theorem)),
        statement=escape(statement(theorem)),
        steps=f"{steps(theorem.claim):,}",
        rules=_rules(theorem),
        picture=picture
        and f'<img id="picture" alt="The result" src="data:image/png;base64,{picture}">',
        caption=_CLICK if plane else _ROUGH if isinstance(result, Answer) else "",
        omitted=f"The depth limit leaves out {omitted:,} nodes." if omitted else "",
        nodes=_packed(json.dumps(_nodes(visits))),
        names=_packed(json.dumps(list(map(label, outputs)))),
        plane=_packed(json.dumps(plane).replace("Infinity", "1e999")),  # which JSON.parse reads
    )


def _result(theorem: Theorem) -> Range | Bounds | Answer | None:
    match theorem.claim:
        case RangeClaim():
            return Range(theorem=theorem, seconds=0)
        case BoundsClaim():
            return Bounds(theorem=theorem, seconds=0)
        case QueryClaim(question, target) if target and isinstance(
            problem := theorem.subject, Problem
        ):
            return Answer(
                theorem=theorem, seconds=0, problem=problem, question=question, target=target
            )
    return None


def _packed(text: str) -> str:
    """Small, and with no character that means anything in HTML."""
    return b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()


def _rules(theorem: Theorem) -> str:
    counts = census(theorem.claim).most_common()
    return "\n".join(
        f'<tr><th><span class="rule {rule}">{rule}</span></th><td>{count:,}</td>'
        f'<td><div class="bar" style="width: {count / counts[0][1]:.1%}"></div></td></tr>'
        for rule, count in counts
    )


def _nodes(visits: list[Visit]) -> list[tuple[object, ...]]:
    places = {visit.step: i for i, visit in enumerate(visits)}
    return [
        (x.name, x.rule, str(x.place), x.conclusion(), x.below, places[parent] if parent else -1)
        for x, parent, *_ in visits
    ]


def _plane(result: Range, figure: Figure) -> dict[str, Any]:
    """All that explain.js needs to decide a point, and where the picture's axes are."""
    claim, paving, [ax] = result._proved.claim, result._paving, figure.axes
    assert isinstance(claim, RangeClaim)
    return {
        "reasons": explain.REASONS,
        "warningsOnOutside": explain.warnings_on_outside(result._proved),
        "mostWalls": explain.MOST_WALLS,
        "colours": {
            "inside": paint.INNER.colour,
            "undecided": paint.UNDECIDED.colour,
            "outside": paint.OUTSIDE.colour,
        },
        "axes": ax.get_position().get_points().T.tolist(),
        "view": [ax.get_xlim(), ax.get_ylim()],
        "grid": asdict(paving.grid),
        "units": explain.units_of(paving.grid).tolist(),
        "window": paving.window.outward.tolist(),
        "hull": paving.hull.tolist(),
        "inner": _differences(paving.inner),
        "undecided": _differences(paving.undecided),
        "pieces": int(np.count_nonzero(claim.pieces.rules == Rule.PIECE)),
        "sheets": [_sheet(paving, *pair) for pair in zip(claim.sheets, paving.layers, strict=True)],
    }


def _sheet(paving: Paving, sheet: Sheet, layer: Layer) -> dict[str, Any]:
    def rows(slabs: explain.Slabs) -> Any:
        return np.concatenate(slabs, axis=2).tolist()

    return {
        "hull": layer.hull.tolist(),
        "inner": _differences(layer.inner),
        "regions": _differences(layer.regions.runs),
        "labels": layer.regions.labels.tolist(),
        "beyond": layer.regions.beyond.tolist(),
        "seeded": layer.seeded.tolist(),
        "missed": layer.missed.tolist(),
        "facts": {rule: rows(facts) for rule, facts in explain.inner_facts(sheet).items()},
        "walls": rows(explain.walls_of(sheet, paving.grid)),
        "nodes": np.flatnonzero(sheet.cover.tree.rules == Rule.COVER).tolist(),
    }


def _differences(runs: Runs) -> Any:
    """The differences of the runs' starts and stops in turn, which are short."""
    return np.diff(np.column_stack(runs).ravel(), prepend=0).tolist()
