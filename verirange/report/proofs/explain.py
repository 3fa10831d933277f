"""Which steps decided a point. The page's script, page/explain.js, follows the same reasoning."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from verirange.base.arrays import Floats, spans
from verirange.kernel.check import Theorem
from verirange.kernel.claims import Grid, RangeClaim, Rule, Sheet
from verirange.kernel.geometry.cuts import CutSets
from verirange.kernel.geometry.grid import all_cells, run_holding
from verirange.kernel.geometry.polytopes import Polytopes, plain
from verirange.kernel.geometry.rows import RowRegions, RowSets
from verirange.kernel.require import inside
from verirange.kernel.rules.covers import polytopes_of
from verirange.kernel.rules.paving import Paving
from verirange.kernel.rules.regions import Layer
from verirange.model.labels import label
from verirange.model.problem import Problem
from verirange.report.inputs import InputFinder
from verirange.report.proofs.mechanisms import hosts_of
from verirange.report.proofs.proof import proof_of
from verirange.report.proofs.steps import Step, walk
from verirange.report.words.caveats import caveats
from verirange.report.words.numbers import shortest

REASONS = {
    "tile": "It lies in a tile:",
    "inclusion": "It lies in the image of an inclusion:",
    "loop": "The image of a closed loop of inputs winds round it:",
    "seed": "It lies in a region that meets no wall, and a seed marks that region as inside. "
    "The seed's inputs are not inputs for this point:",
    "miss": "It lies in a region that meets no wall, and a miss marks that region as outside:",
    "beyond": "It lies in a region that meets no wall and reaches beyond the hull of the walls:",
    "hull": "It lies beyond the hull of the walls:",
    "walls": "The boundary of the range may pass through it, as it lies in these walls:",
    "cell": "It lies in no wall, but in a part of the grid that is set aside for walls. "
    "The nearest is:",
    "between": "In its cell, it lies between parts that different pieces of the disturbances leave "
    "undecided, and the cell has one slab for them all.",
    "unmarked": "It lies in a region that meets no wall, but no seed or miss marks that region:",
    "grid": "It lies within the hull of the walls, but beyond the grid.",
    "window": "It lies beyond the window, or is not finite, so nothing is claimed of it.",
    "pulled": "It lies in cell {cell} of the last stage, in a part whose every point comes from "
    "some state that is reached before that stage:",
    "unswept": "It lies in cell {cell} of the last stage, in a part to which that stage takes no "
    "state that can occur before it:",
    "doubted": "It lies in cell {cell} of the last stage, in a part that is neither traced back "
    "to a state that is reached, nor clear of all states that may be:",
    "wound": "It lies in a part of its cell that this box of joints reaches:",
    "cleared": "It lies in a ball that is out of reach:",
    "unballed": "It lies in cell {cell}, in a part that is shown neither to be reached, "
    "nor to lie in a ball that is out of reach:",
    "united": "It lies in the inner set that carries over from some part:",
    "excluded": "It lies beyond the outer set that carries over from some part:",
    "unjoined": "What carries over from the parts does not decide it:",
    "past": "It lies beyond a box that holds every value of the last stage:",
    "uncelled": "The last stage may reach it, but has no cell there:",
}
_OF_PARTS = {"inside": "united", "outside": "excluded", "undecided": "unjoined"}
NO_INPUTS = "Some input gives it, but none was found that could be proved to."
MOST_WALLS = 4
"""How many of the walls that hold a point are listed."""


_STEPS: WeakKeyDictionary[Theorem, dict[str, Step]] = WeakKeyDictionary()
"""Each theorem's steps by name, kept while it lives, so that only its first point takes long."""

Slabs: TypeAlias = tuple[Floats, Floats]
"""Polytopes as normals (n, k, r) and offsets (n, k, 2) alone."""


class Finding(NamedTuple):
    reason: str
    steps: tuple[str, ...] = ()
    cell: int | None = None


def explain(theorem: Theorem, point: Floats, find: InputFinder) -> str:
    problem, claim, paving = theorem.subject, theorem.claim, theorem.paving
    assert isinstance(problem, Problem) and isinstance(claim, RangeClaim) and paving is not None
    verdict, findings = _decide(claim, paving, point)
    if theorem not in _STEPS:
        _STEPS[theorem] = {step.name: step for step, *_ in walk(proof_of(theorem))}
    names = [label(problem.outputs[i]) for i in claim.outputs]
    place = ", ".join(
        f"{name} = {shortest(x)}" for name, x in zip(names, point.tolist(), strict=True)
    )
    lines = [f"{place} is {verdict}."]
    for reason, found, cell in findings:
        lines.append(REASONS[reason].format(cell=cell))
        lines += [f"  {_STEPS[theorem][name]}" for name in found]
    if verdict == "inside":
        lines.append(find(point[None])[0] or NO_INPUTS)
    return "\n".join([*lines, *warnings_on_outside(theorem) * (verdict == "outside")])


def warnings_on_outside(theorem: Theorem) -> list[str]:
    """Why a point that is outside the range may yet occur."""
    return [caveat.sentence for caveat in caveats(theorem)]


def _decide(claim: RangeClaim, paving: Paving, point: Floats) -> tuple[str, list[Finding]]:
    box = spans(point, point)[None]
    if not (np.isfinite(point).all() and inside(box, paving.window.outward).all()):
        return "undecided", [Finding("window")]
    [inner], [outside] = paving.classify(point[None])
    verdict = "inside" if inner else "outside" if outside else "undecided"
    if paving.states:
        return verdict, [_in_last_stage(claim, paving, verdict, box)]
    if claim.parts is not None:
        return verdict, [Finding(_OF_PARTS[verdict], ("parts",))]
    sheets = [
        (f"sheet {i}", *pair)
        for i, pair in enumerate(zip(claim.sheets, paving.layers, strict=True))
    ]
    pieces = sheets[: np.count_nonzero(claim.pieces.rules == Rule.PIECE)]
    if inner:
        box = paving.sets.nudged(box) if isinstance(paving.sets, RowSets) else box
        return "inside", [_reached(*piece, paving.grid, box) for piece in pieces]
    if outside:
        return "outside", [next(x for sheet in sheets for x in _missed(*sheet, box))]
    if not _has_cell(paving.sets, box):
        return "undecided", [Finding("grid")]
    findings = (_left_open(*x, paving.grid, box) for x in pieces if not _is_inner(x[2].sets, box))
    return "undecided", [next(findings, Finding("between"))]


def _in_last_stage(claim: RangeClaim, paving: Paving, verdict: str, box: Floats) -> Finding:
    stage = (f"stage {len(paving.states) - 1}",)
    [cell], _, [holds] = paving.states[-1].sets.layout.place(box)
    if verdict == "outside" and not inside(box, paving.hull).all():
        return Finding("past", stage)
    if not holds:
        return Finding("uncelled", stage)
    if claim.mechanism and not claim.stages:
        return {
            "inside": Finding("wound", (f"stage 0, box {hosts_of(claim.mechanism)[cell]}",)),
            "outside": Finding("cleared", ("stage 0, outside",)),
            "undecided": Finding("unballed", stage, int(cell)),
        }[verdict]
    reasons = {"inside": "pulled", "outside": "unswept", "undecided": "doubted"}
    return Finding(reasons[verdict], stage, int(cell))


def _has_cell(sets: CutSets | RowSets, box: Floats) -> bool:
    if isinstance(sets, CutSets):
        return bool(sets.layout.place(box)[2][0])
    return bool(run_holding(sets.grid, all_cells(sets.grid), box)[0] >= 0)


def _is_inner(sets: CutSets | RowSets, box: Floats) -> bool:
    if isinstance(sets, CutSets):
        return bool(sets.classify(box[..., 0])[0][0])
    return bool(run_holding(sets.grid, sets.inner, box)[0] >= 0)


def _region(layer: Layer, box: Floats) -> int:
    """The region that holds a point, or -1.

    In a cut cell the point is not rounded: it may take two facts to decide the unit around it.
    """
    regions = layer.regions
    if isinstance(regions, RowRegions):
        return int(regions.holding(box)[0])
    grid, _, normals = regions.layout
    [cell], _, [holds] = regions.layout.place(box)
    terms = zip(normals[:, cell].tolist(), box[0, :, 0], grid.exponents, grid.origin, strict=True)
    height = sum(n * (Fraction(x) / Fraction(2) ** e - origin) for n, x, e, origin in terms)
    lo, hi = regions.walled[:, cell].tolist()
    return int(regions.labels[int(height > hi), cell]) if holds and not lo <= height <= hi else -1


def _reached(name: str, sheet: Sheet, layer: Layer, grid: Grid, box: Floats) -> Finding:
    region = _region(layer, box)
    if region >= 0 and region in layer.seeded:
        return Finding("seed", (f"{name}, seed {np.argmax(layer.seeded == region)}",))
    if sheet.loops and isinstance(sets := layer.sets, CutSets):
        wound = [_is_inner(sets._replace(doubted=slab), box) for slab in layer.unwound]
        if any(wound) or not len(sheet.tiles.boxes) + len(sheet.inclusions.boxes):
            return Finding("loop", (f"{name}, loop {np.argmax(wound)}",))
    _, rule, k = min(
        (distances.min(), rule, distances.argmin())
        for rule, facts in inner_facts(sheet).items()
        if len(distances := _distances(facts, box[0, :, 0], units_of(grid)))
    )
    return Finding(rule, (f"{name}, {rule} {k}",))


def _missed(name: str, _: Sheet, layer: Layer, box: Floats) -> Iterator[Finding]:
    region = _region(layer, box)
    if not inside(box, layer.hull).all():
        yield Finding("hull", (name,))
    if region in layer.regions.beyond:
        yield Finding("beyond", (name,))
    if region >= 0 and region in layer.missed:
        yield Finding("miss", (f"{name}, miss {np.argmax(layer.missed == region)}",))


def _left_open(name: str, sheet: Sheet, layer: Layer, grid: Grid, box: Floats) -> Finding:
    """Why the first piece under which the point is not inner leaves it so."""
    if layer.regions.holding(box) >= 0:
        return Finding("unmarked", (name,))
    walls = wall_names(sheet)
    distances = _distances(walls_of(sheet, grid), box[0, :, 0], units_of(grid))
    holding = np.flatnonzero(distances <= 0)[:MOST_WALLS].tolist()
    found = tuple(f"{name}, {walls[k]}" for k in holding or [int(distances.argmin())])
    return Finding("walls" if holding else "cell", found)


def wall_names(sheet: Sheet) -> list[str]:
    """The step of each wall that `walls_of` gives, within its sheet."""
    rules, edges, jumps = sheet.cover.tree.rules, sheet.cover.edges, sheet.cover.jumps
    covers = np.flatnonzero(rules == Rule.COVER).tolist()
    owners = np.flatnonzero(rules == Rule.EDGE)[edges.leaves].tolist() if edges else []
    owners += np.flatnonzero(rules == Rule.JUMP)[jumps.leaves].tolist() if jumps else []
    on_edges = [f"node {node}, wall {k}" for k, node in enumerate(owners)]
    return [f"node {node}" for node in covers] + on_edges


def inner_facts(sheet: Sheet) -> dict[str, Slabs]:
    tiles, inclusions = sheet.tiles, sheet.inclusions.images
    return {
        "inclusion": _slabs(plain(inclusions)),
        "tile": (tiles.normals[..., : inclusions.shape[1]], tiles.offsets),
    }


def walls_of(sheet: Sheet, grid: Grid) -> Slabs:
    return _slabs(polytopes_of(sheet.cover, len(grid.shape)))


def units_of(grid: Grid) -> Floats:
    """A length on each axis, in proportion to the grid, by which distances are measured."""
    return np.ldexp(np.multiply(grid.strides, grid.shape, dtype=np.float64) / 2**28, grid.exponents)


def _slabs(polytopes: Polytopes) -> Slabs:
    boxes, normals, offsets = polytopes
    axes = np.tile(np.eye(boxes.shape[1]), (len(boxes), 1, 1))
    return np.concatenate([axes, normals], axis=1), np.concatenate([boxes, offsets], axis=1)


def _distances(polytopes: Slabs, point: Floats, units: Floats) -> Floats:
    """How far the point is beyond each polytope's furthest side: at most 0 if it lies within."""
    normals, offsets = polytopes
    with np.errstate(all="ignore"):
        values = (normals * point).sum(axis=2)
        beyond = np.maximum(offsets[..., 0] - values, values - offsets[..., 1])
        scaled = beyond / (abs(normals) * units).sum(axis=2)
    found: Floats = np.fmax.reduce(scaled, axis=1, initial=-np.inf)
    return found
