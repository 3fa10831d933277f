"""A proof as one web page that needs no network. Its parts are in the folder page/."""

import gzip
import json
from base64 import b64encode
from collections.abc import Iterator
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from attrs import asdict
from matplotlib.figure import Figure

from verirange.kernel.check import Theorem
from verirange.kernel.claims import QueryClaim, RangeClaim, Rule, Sheet
from verirange.kernel.geometry.cells import TOP
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.rows import RowRegions, RowSets
from verirange.kernel.geometry.runs import Runs
from verirange.kernel.geometry.sides import SideRegions
from verirange.kernel.rules.paving import Paving
from verirange.kernel.rules.regions import Layer
from verirange.model.labels import label
from verirange.report.pictures import paint
from verirange.report.pictures.miniatures import miniature
from verirange.report.pictures.plots import Picture, figure_of, rendered
from verirange.report.pictures.views import outputs_of
from verirange.report.proofs import explain
from verirange.report.proofs.census import census, steps
from verirange.report.proofs.steps import Visit
from verirange.report.words.statement import conclusion, statement

_ROUGH = "The range is drawn for orientation; it is not part of this certificate."
_CLICK = "Click a point to see which step decided it."
_MOST_STATES = 48  # that are drawn


def page(theorem: Theorem, visits: list[Visit], picture: Picture | None) -> str:
    def part(name: str) -> str:
        return (files("verirange.report.proofs") / "page" / name).read_text(encoding="utf-8")

    claim = theorem.claim
    figure = None if picture is None else figure_of(picture)
    png = b64encode(rendered(figure, dpi=160)).decode() if figure else ""
    outputs = outputs_of(theorem) if isinstance(claim, RangeClaim) else ()
    plane = _plane(theorem, figure) if figure and len(outputs) == 2 else None
    omitted = sum(visit.omitted for visit in visits)
    return Template(part("page.html")).substitute(
        style=part("page.css"),
        script="\n".join(map(part, ("rows.js", "cuts.js", "explain.js", "tree.js", "page.js"))),
        title=escape(conclusion(theorem)),
        statement=escape(statement(theorem)),
        steps=f"{steps(claim):,}",
        rules=_rules(theorem),
        picture=png and f'<img id="picture" alt="The result" src="data:image/png;base64,{png}">',
        caption=_CLICK if plane else _ROUGH if figure and isinstance(claim, QueryClaim) else "",
        states="".join(_states(theorem)),
        omitted=f"The depth limit leaves out {omitted:,} nodes." if omitted else "",
        nodes=_packed(json.dumps(_nodes(visits))),
        names=_packed(json.dumps(list(map(label, outputs)))),
        plane=_packed(json.dumps(plane).replace("Infinity", "1e999")),  # which JSON.parse reads
    )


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


def _states(theorem: Theorem) -> Iterator[str]:
    """A small picture of each stage's set in the plane or, if they are many, of some of them."""
    pavings = {f"range {i}, ": paving for i, paving in enumerate(theorem.ranges)}
    if theorem.paving:
        pavings[""] = theorem.paving
    flat = [
        (f"{prefix}stage {k}", known)
        for prefix, paving in pavings.items()
        for k, known in enumerate(paving.states)
        if len(known.hull) == 2
    ]
    for i in np.linspace(0, len(flat) - 1, min(len(flat), _MOST_STATES)).round().astype(int):
        name, known = flat[i]
        png = b64encode(miniature(known)).decode()
        yield f'<a data-step="{name}"><img alt="" src="data:image/png;base64,{png}">{name}</a>'


def _nodes(visits: list[Visit]) -> list[tuple[object, ...]]:
    places = {visit.step: i for i, visit in enumerate(visits)}
    return [
        (x.name, x.rule, str(x.place), x.conclusion(), x.below, places[parent] if parent else -1)
        for x, parent, *_ in visits
    ]


def _plane(theorem: Theorem, figure: Figure) -> dict[str, Any]:
    """All that explain.js needs to decide a point, and where the picture's axes are."""
    claim, paving, [ax] = theorem.claim, theorem.paving, figure.axes
    assert isinstance(claim, RangeClaim) and paving is not None
    sheets = () if claim.stages else zip(claim.sheets, paving.layers, strict=True)
    return {
        "reasons": explain.REASONS,
        "warningsOnOutside": explain.warnings_on_outside(theorem),
        "mostWalls": explain.MOST_WALLS,
        "colours": {
            "inside": paint.INNER.colour,
            "undecided": paint.UNDECIDED.colour,
            "outside": paint.OUTSIDE.colour,
        },
        "axes": ax.get_position().get_points().T.tolist(),
        "view": [ax.get_xlim(), ax.get_ylim()],
        "units": explain.units_of(paving.grid).tolist(),
        "window": paving.window.outward.tolist(),
        "hull": paving.hull.tolist(),
        "geometry": _geometry(paving.sets),
        "pieces": int(np.count_nonzero(claim.pieces.rules == Rule.PIECE)),
        "sheets": [_sheet(paving, *pair) for pair in sheets],
        "lastStage": f"stage {len(claim.stages)}" if claim.stages else None,
    }


def _sheet(paving: Paving, sheet: Sheet, layer: Layer) -> dict[str, Any]:
    def rows(slabs: explain.Slabs) -> Any:
        return np.concatenate(slabs, axis=2).tolist()

    return {
        "hull": layer.hull.tolist(),
        "geometry": _layer(layer.sets, layer.regions),
        "beyond": layer.regions.beyond.tolist(),
        "seeded": layer.seeded.tolist(),
        "missed": layer.missed.tolist(),
        "facts": {rule: rows(facts) for rule, facts in explain.inner_facts(sheet).items()},
        "walls": rows(explain.walls_of(sheet, paving.grid)),
        "wallNames": explain.wall_names(sheet),
    }


def _geometry(sets: CutSets | RowSets) -> dict[str, Any]:
    """The sets of the whole range, for rows.js or cuts.js."""
    if isinstance(sets, RowSets):
        runs = {"inner": _differences(sets.inner), "undecided": _differences(sets.undecided)}
        return {"kind": "rows", "grid": asdict(sets.grid), **runs}
    return {
        "kind": "cuts",
        "grid": asdict(sets.grid),
        "top": TOP,
        "levels": sets.layout.cells.levels.tolist(),
        "normals": sets.layout.normals.tolist(),
        "doubted": sets.doubted.tolist(),
        "possible": sets.possible.tolist(),
    }


def _layer(sets: CutSets | RowSets, regions: SideRegions | RowRegions) -> dict[str, Any]:
    """The same for one sheet: its inner set and its regions."""
    labels = regions.labels.tolist()
    if isinstance(sets, RowSets) and isinstance(regions, RowRegions):
        inner, runs = _differences(sets.inner), _differences(regions.runs)
        return {"inner": inner, "regions": runs, "labels": labels}
    assert isinstance(sets, CutSets) and isinstance(regions, SideRegions)
    return {"doubted": sets.doubted.tolist(), "walled": regions.walled.tolist(), "labels": labels}


def _differences(runs: Runs) -> Any:
    """The differences of the runs' starts and stops in turn, which are short."""
    return np.diff(np.column_stack(runs).ravel(), prepend=0).tolist()
