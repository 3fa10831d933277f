"""False ranges: their sheets, pieces, grids and volumes. Also the quotas that the kernel keeps."""

from fractions import Fraction

import numpy as np
import pytest
from by_hand import (
    ALL,
    DRIFT,
    INF,
    LINE,
    NAN,
    PIECE,
    PLANE,
    SQUARE,
    UNDEFINED,
    UNIT,
    Split,
    above,
    accepted,
    altered,
    below,
    covered,
    inclusion,
    missed,
    paves,
    problem,
    rejection,
    sheet,
    tile,
)
from by_hand.valid import ENDS, VALID

from verirange import InvalidCertificate, check
from verirange.base import quotas
from verirange.kernel.claims import Grid
from verirange.kernel.enclosures.evaluator import Evaluator
from verirange.kernel.rules.covers import minor_bounds
from verirange.kernel.rules.tiles import faces
from verirange.kernel.system import System

SEEDED = paves(LINE, sheet(ENDS, seeds=[(0.5, 0.5)]))
ANYWHERE = covered(ALL)


@pytest.mark.parametrize("kind", VALID)
def test_the_true_certificates_are_accepted(kind):
    assert accepted(VALID[kind])


# Sheets and pieces


def test_a_sheet_under_a_disturbance_that_cannot_occur():
    sheets = sheet(covered((0, 3)), w=UNIT), sheet(covered((5, 7)), w=(5, 5))
    assert (
        rejection(paves(DRIFT, *sheets, outer=0)) == "sheet 1, a disturbance is outside its limits"
    )


def test_a_false_cover_or_miss_in_a_sheet():
    reason = rejection(paves(LINE, sheet(covered((0, 0.5))), outer=0.5))
    assert reason.startswith("sheet 0, cover, node 0 (cover): needs a·f ≤ 0.5")
    reason = rejection(
        paves(LINE, sheet(ENDS, misses=[missed((0.5, 0.5), covered(UNIT))]), outer=0.5)
    )
    assert reason.startswith("sheet 0, miss 0, node 0 (cover): no bound keeps its image")


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("tile", {"tiles": [tile([(0, 2), (0, 0)], (0, 2))]}),
        ("inclusion", {"inclusions": [inclusion([(0, 2), (0, 0)], 1, (0.125, 1.875))]}),
    ],
)
def test_a_fact_that_does_not_hold_for_a_whole_piece(name, facts):
    reason = rejection(paves(DRIFT, sheet(ANYWHERE, w=UNIT, **facts), inner=1.5))
    assert reason == f"sheet 0, {name} 0: it does not hold for all of the sheet's disturbances"


def tiled(lo, hi, *others):
    """A sheet for x + w that is true of w from lo to hi."""
    w = [(lo, hi), *others]
    return sheet(ANYWHERE, w=w, tiles=[tile([(0, 2), *w], (hi, 2 + lo))])


def test_a_piece_without_a_sheet():
    reason, halves = "a piece of the disturbances has no sheet", Split(0, 0.25, PIECE, PIECE)
    assert rejection(paves(DRIFT, tiled(0, 0.25), pieces=halves, inner=1.25)) == reason
    assert rejection(paves(LINE, inner=8)) == reason


def test_a_piece_that_is_not_called_one():
    certificate = paves(DRIFT, tiled(0, 0.25), pieces=Split(0, 0.25, PIECE, UNDEFINED), inner=1.25)
    assert rejection(certificate) == "pieces, node 2: its rule has no place in this tree"


@pytest.mark.parametrize(("limit", "held"), [("1", 0.25), ("1 + 1e-30", 1)])
def test_a_sheet_that_leaves_out_some_of_its_piece(limit, held):
    subject = problem("x + w", x="0, 2", w=f"0, {limit}", w2="0, 1")
    reason = rejection(paves(subject, tiled(0, held, UNIT), inner=1.75 - held))
    assert reason == "sheet 0, its disturbances leave out some of its piece"


def test_only_what_every_piece_reaches_is_inner():
    sheets = tiled(0, 0.5), tiled(0.5, 1), tiled(0, 0)
    result = check(paves(DRIFT, *sheets, pieces=Split(0, 0.5, PIECE, PIECE)))
    assert 1 <= result.inner.min() < result.inner.max() <= 2


def test_a_projection_under_disturbances():
    # The range is empty, since the second output never keeps one value.
    subject = problem("x; w", x="0, 1", w="0, 1")
    proof = sheet(covered(UNIT), w=UNIT, tiles=[tile(SQUARE, UNIT)])
    reason = rejection(paves(subject, proof, outputs=(0,), inner=0.5))
    assert reason == "under disturbances, it leaves out an output"


@pytest.mark.parametrize(
    ("coarseness", "reason"),
    [
        ([], "coarseness has shape (0,), where (2,) is needed"),
        *[([0, level], "a coarseness is out of range") for level in (-1, 23)],
    ],
)
def test_walls_that_would_not_be_laid(coarseness, reason):
    certificate = altered(
        altered(SEEDED, "claim.inner_volume", 8), "claim.sheets.0.coarseness", coarseness
    )
    assert rejection(certificate) == f"sheet 0, {reason}"


# Grids


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("origin", (0,), "the grid needs one axis per output"),
        ("exponents", (0, 971), "the grid's unit is beyond the doubles"),
        ("exponents", (-(2**61), 0), "the grid's unit is beyond the doubles"),
        ("origin", (0, 2**52 + 1), "the grid's origin is too far out for its unit"),
        ("origin", (-(2**63), 0), "the grid's origin is too far out for its unit"),
        ("shape", (64, 0), "the grid has an axis with no cells"),
        ("strides", (-1, 1), "the grid has an axis with no cells"),
        ("shape", (1, 2**28 + 1), "the grid is too many units long"),
        ("strides", (2**58, 1), "the grid is too many units long"),  # 0, modulo 2^64
        ("strides", (1, 2), "the grid's last stride is not 1"),
        ("shape", (quotas.GRID_ROWS + 1, 1), "a grid has at most 4,194,304 rows"),
    ],
)
def test_a_grid_whose_integers_could_overflow(field, value, reason):
    assert rejection(altered(VALID["tiles"], f"claim.grid.{field}", value)) == reason


def test_the_furthest_grid_and_the_most_axes():
    assert accepted(altered(SEEDED, "claim.grid", Grid((970,), (2**52,), (1,), (2**28,))))

    def on_axes(r):
        certificate = paves(problem(";".join("x" * r), x="0, 1"), sheet(covered(*[UNIT] * r)))
        return altered(certificate, "claim.grid.shape", (1,) * r)

    assert accepted(on_axes(quotas.PAVED_OUTPUTS))
    assert rejection(on_axes(quotas.PAVED_OUTPUTS + 1)) == "a grid has at most 8 axes"


# Volumes


@pytest.mark.parametrize(
    ("field", "volume", "reason"),
    [
        *[("inner", x, "the inner volume is only 0.5") for x in (above(0.5), INF, NAN)],
        *[("outer", x, "the outer volume is 0.5") for x in (below(0.5), -INF, NAN)],
    ],
)
def test_a_false_volume(field, volume, reason):
    assert rejection(altered(VALID["window"], f"claim.{field}_volume", volume)) == reason


def test_volumes_round_the_window_each_their_own_way():
    def volume(end):
        return check(paves(LINE, sheet(ENDS, seeds=[(0.5, 0.5)]), window=(0.25, end))).volume

    assert volume("0.75 - 1e-30").lo < 0.5 < volume("0.75 + 1e-30").hi


@pytest.mark.parametrize("hull", [(-1, 2), ALL])
def test_a_volume_that_no_double_holds_is_rounded_outward(hull):
    side, big = 1 - Fraction(1, 2**27), problem("x; y", x="-1, 2", y="-1, 2")
    proof = sheet(covered(hull, hull), tiles=[tile([(-1, 2)] * 2, [(-1, 2)] * 2)])
    window = [(0, side), (0, side)] if hull != ALL else [(1 - side, INF)] * 2
    certificate = paves(big, proof, window=window)
    result = check(
        altered(certificate, "claim.grid", Grid((-27, -27), (0, 0), (2**27, 1), (1, 2**27)))
    )
    inner, outer = result.volume
    assert 0.9999999 < inner < side**2 < outer


def test_the_gap_is_rounded_up():
    result = check(
        paves(
            problem("x", x="0, 0.375"),
            sheet(covered((0, 0.375)), inclusions=[inclusion((0, 0.375), 0.25, (0.125, 0.25))]),
        )
    )
    assert result.volume == (0.125, 0.375)
    assert below(result.gap) < Fraction(2, 3) < result.gap


def test_what_lies_off_the_grid_counts_as_outer():
    subject = problem("x; y", x="-5, 6", y="0, 1")
    certificate = paves(subject, sheet(covered((-5, 6), UNIT)), outer=below(11))
    assert rejection(certificate) == "the outer volume is 11.0"
    assert (
        rejection(paves(LINE, sheet(covered((0, INF))), outer=1e308)) == "the outer volume is inf"
    )


# Quotas, each lowered to what one small certificate needs


@pytest.mark.parametrize(
    ("quota", "needed", "certificate", "reason"),
    [
        ("NODES", 3, VALID["disturbance"], "a graph has at most 2 operations"),
        ("TREE_DEPTH", 2, SEEDED, "sheet 0, cover, the tree is more than 1 levels deep"),
        ("TABLE_ENTRIES", 5, SEEDED, "sheet 0, cover, the tree is too large"),
        (
            "TABLE_ENTRIES",
            8,
            VALID["contains a point"],
            "witness, it has too many steps for so large a problem",
        ),
        ("GRID_ROWS", 64, VALID["tiles"], "a grid has at most 63 rows"),
        ("GRID_VISITS", 34, SEEDED, "sheet 0, the polytopes span too many rows of the grid"),
        (
            "GRID_RUNS",
            12,
            altered(paves(PLANE, sheet(covered(UNIT, UNIT))), "claim.sheets.0.coarseness", [1]),
            "sheet 0, a set of cells has at most 11 runs",
        ),
    ],
)
def test_a_quota_holds_to_the_unit(monkeypatch, quota, needed, certificate, reason):
    monkeypatch.setattr(quotas, quota, needed)
    assert accepted(certificate)
    monkeypatch.setattr(quotas, quota, needed - 1)
    assert rejection(certificate) == reason


def test_the_quota_on_sheets(monkeypatch):
    monkeypatch.setattr(quotas, "GRID_ROWS", 1)
    assert accepted(paves(LINE, *[sheet(ENDS)] * 4))
    assert rejection(paves(LINE, *[sheet(ENDS)] * 5)) == "it has too many sheets for so fine a grid"


def test_the_quota_on_runs_holds_while_walls_are_laid(monkeypatch):
    monkeypatch.setattr(quotas, "GRID_RUNS", 2**20)
    narrow = problem("x; y", x="0, 0.5", y="0, 1")
    thin = Grid((-21, 0), (0, 0), (1, 1), (2**21, 1))
    reason = rejection(altered(paves(narrow, sheet(covered((0, 0.51), UNIT))), "claim.grid", thin))
    assert reason == "sheet 0, a set of cells has at most 1,048,576 runs"


def test_a_table_past_the_quota_is_never_made():
    system = System.of(LINE, [0])
    boxes, pivots, normals = (
        np.broadcast_to(x, (2**50, *np.shape(x))) for x in ([UNIT], [0], [[1.0]])
    )
    for make in (
        lambda: system.widened(normals),
        lambda: system.axes(len(boxes), []),
        lambda: faces(system, boxes, pivots, normals),
        lambda: minor_bounds(Evaluator(), system, boxes, pivots[0]),
    ):
        with pytest.raises(InvalidCertificate, match="too many steps for so large a problem"):
            make()
