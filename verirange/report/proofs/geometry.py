"""A range's sets as plain data, from which the page's scripts decide a point."""

from typing import Any

import numpy as np
from attrs import asdict

from verirange.base.arrays import Floats, centres, radii
from verirange.kernel.check import Theorem
from verirange.kernel.claims import RangeClaim, Rule, Sheet
from verirange.kernel.geometry.cells import TOP
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.rows import RowRegions, RowSets
from verirange.kernel.geometry.runs import Runs
from verirange.kernel.geometry.sides import SideRegions
from verirange.kernel.rules.paving import Paving
from verirange.kernel.rules.regions import Layer
from verirange.model.labels import label
from verirange.report.inputs import InputFinder
from verirange.report.pictures.scales import proportions
from verirange.report.pictures.views import View
from verirange.report.proofs import explain
from verirange.report.proofs.mechanisms import hosts_of

_SOLVED = 64  # points for which a page carries inputs
_CANDIDATES = 4096
_DIGITS = 3
_SPREAD = 1.2207440846 ** -np.arange(1.0, 4.0)  # the multiples of these steps fill a cube evenly


def sets_of(theorem: Theorem, view: View, find: InputFinder) -> dict[str, Any]:
    """All that is needed to classify a point and to paint it, and inputs for a few."""
    paving = theorem.paving
    assert paving is not None
    inks = (ink._asdict() for ink in view.palette.sets)
    return {
        "names": list(map(label, view.names)),
        "inks": dict(zip(("inside", "undecided", "outside"), inks, strict=True)),
        "view": view.frame.tolist(),
        "proportions": proportions(view.names, view.frame).tolist(),
        "warningsOnOutside": explain.warnings_on_outside(theorem),
        "window": paving.window.outward.tolist(),
        "hull": paving.hull.tolist(),
        "geometry": _geometry(paving.sets),
        "sheets": [],
        "solved": _solved(paving, view.frame, find),
    }


def _solved(paving: Paving, frame: Floats, find: InputFinder) -> list[tuple[list[float], str]]:
    """Inner points with few digits, spread evenly, each with the sentence on its inputs."""
    shares = np.arange(_CANDIDATES)[:, None] * _SPREAD[: len(frame)] % 1
    values = centres(frame) + radii(frame) * (2 * shares - 1)
    places = (_DIGITS - np.ceil(np.log10(radii(frame)))).astype(int).tolist()
    points = np.array([list(map(round, point, places)) for point in values.tolist()]) + 0.0
    points = points[paving.classify(points)[0]][:_SOLVED]
    return [(x, text) for x, text in zip(points.tolist(), find(points), strict=True) if text]


def reasons_of(theorem: Theorem) -> dict[str, Any]:
    """What more is needed to name the steps that decided it."""
    claim, paving = theorem.claim, theorem.paving
    assert isinstance(claim, RangeClaim) and paving is not None
    sheets = () if paving.states else zip(claim.sheets, paving.layers, strict=True)
    mechanism = None if claim.stages else claim.mechanism
    return {
        "reasons": explain.REASONS,
        "mostWalls": explain.MOST_WALLS,
        "units": explain.units_of(paving.grid).tolist(),
        "pieces": int(np.count_nonzero(claim.pieces.rules == Rule.PIECE)),
        "sheets": [_sheet(paving, *pair) for pair in sheets],
        "lastStage": f"stage {len(claim.stages)}" if paving.states else None,
        "joined": claim.parts is not None,
        "hosts": hosts_of(mechanism).tolist() if mechanism else None,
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
        "unwound": [slab.tolist() for slab in layer.unwound],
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
