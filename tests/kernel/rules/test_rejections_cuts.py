"""False ranges on cut cells."""

import numpy as np
import pytest
from by_hand import (
    ALL,
    INF,
    LINE,
    LINEAR,
    PLANE,
    SQUARE,
    UNDEFINED,
    UNIT,
    above,
    accepted,
    altered,
    below,
    covered,
    cuts,
    inclusion,
    infeasible,
    missed,
    paves,
    peeled,
    problem,
    regular,
    rejection,
    sheet,
    tile,
)
from by_hand.valid import ENDS, SINCE_2, VALID

from verirange import check
from verirange.base import quotas
from verirange.kernel.claims import Cuts
from verirange.kernel.geometry import cells, raster

SEEDED = cuts(LINE, sheet(ENDS, seeds=[(0.5, 0.5)]), depth=4)


def with_cells(depths, normals=None):
    normals = np.ones((np.size(depths), 1)) if normals is None else normals
    return altered(SEEDED, "claim.cuts", Cuts(depths, normals, 1.0))


@pytest.mark.parametrize(
    ("depths", "reason"),
    [
        (0, "the depths of the cells are not a list"),
        ([[1, 1]], "the depths of the cells are not a list"),
        ([-1], "a cell's depth is out of range"),
        ([0, 29], "a cell's depth is out of range"),
        ([0, -(2**63)], "a cell's depth is out of range"),
        ([], "the cells do not fill the root"),
        ([1], "the cells do not fill the root"),
        ([1, 1, 1], "the cells do not fill the root"),
        ([2, 1, 2], "a cell is out of line with those before it"),
    ],
)
def test_cells_that_do_not_fill_the_root(depths, reason):
    assert rejection(with_cells(depths)) == reason


def test_the_largest_and_the_smallest_cells():
    assert accepted(with_cells([0]))
    assert accepted(with_cells([28, *range(28, 0, -1)]))


def test_cells_whose_lengths_add_up_to_the_root_modulo_2_to_the_64():
    space = problem("x; y; z", x="0, 1", y="0, 1", z="0, 1")
    certificate = cuts(space, sheet(covered(UNIT, UNIT, UNIT)), normal=(1, 0, 0), depth=0)
    false = altered(certificate, "claim.cuts", Cuts([0] * 17, [(1, 0, 0)] * 17, 1.0))
    assert rejection(false) == "the cells do not fill the root"


def test_normals_whose_products_could_overflow():
    assert accepted(with_cells([1, 1], [[2**20], [-(2**20)]]))
    for entry in (2**20 + 1, -(2**20) - 1, -(2**63)):
        reason = rejection(with_cells([1, 1], [[1], [entry]]))
        assert reason == "a cell's normal has an entry beyond 2^20"
    reason = rejection(with_cells([1, 1], [[1]]))
    assert reason == "the normals of the cells has shape (1, 1), where (2, 1) is needed"


@pytest.mark.parametrize("buried", [[-1], [16], [0, 16], 0, [[0]]])
def test_a_buried_cell_that_is_none(buried):
    assert rejection(altered(SEEDED, "claim.sheets.0.buried", buried)) == "a buried cell is none"


def test_no_region_passes_through_a_buried_cell():
    buried = altered(SEEDED, "claim.sheets.0.buried", [7, 8, 8])
    assert check(buried).classify([-0.25, 0.25, 0.75]).tolist() == [
        *("outside", "undecided", "inside")
    ]
    assert check(altered(SEEDED, "claim.sheets.0.buried", range(16))).volume == (0, 1)


@pytest.mark.parametrize("kind", [x for x in SINCE_2 if hasattr(VALID[x].claim, "cuts")])
def test_volumes_a_little_better_than_those_proved(kind):
    lo, hi = check(VALID[kind]).volume
    false = altered(VALID[kind], "claim.inner_volume", above(lo))
    assert rejection(false) == f"the inner volume is only {lo}"
    false = altered(VALID[kind], "claim.outer_volume", below(hi))
    assert rejection(false) == f"the outer volume is {hi}"


def test_a_seed_marks_nothing_from_a_wall_or_across_one():
    for seed in ((0, 0), (1, 1), UNIT):
        assert check(cuts(LINE, sheet(ENDS, seeds=[seed]), depth=4)).volume == (0, 1)


def test_a_miss_marks_its_own_region_alone():
    holed = problem("x", "x^2 >= 1", x="-2, 2")
    cover = peeled((-0.75, 0.75), covered((-2, -0.75)), infeasible(), covered((0.75, 2)))
    assert check(cuts(holed, sheet(cover))).volume == (0, 4)
    result = check(cuts(holed, sheet(cover, misses=[missed((0.25, 0.25), cover)])))
    assert result.classify([-1.5, -0.5, 1.5]).tolist() == ["undecided", "outside", "undecided"]


def test_only_walls_that_hold_every_image_leave_their_hollow_outside():
    def volume(subject, cover):
        certificate = cuts(subject, sheet(cover), depth=4)
        return check(altered(certificate, "claim.sheets.0.cover.models", LINEAR)).volume.hi

    holed = problem("x", "x^2 >= 1", x="-2, 2")
    sides = covered((-2.25, -0.5)), covered((0.5, 2.25))
    assert 2 <= volume(holed, peeled((-0.75, 0.75), sides[0], infeasible(), sides[1])) < 4
    ends = covered((-0.01, 0.01)), covered((0.99, 1.01))
    assert volume(LINE, peeled(UNIT, ends[0], regular(0), ends[1])) >= 1


def test_a_cell_with_no_normal_is_all_of_one_kind():
    result = check(cuts(LINE, sheet(ENDS, seeds=[(0.5, 0.5)]), normal=(0,), depth=5))
    assert result.volume == (0.5, 1)


def test_walls_with_no_end_and_no_walls_at_all():
    endless = sheet(covered(ALL, ALL, normal=[1, 1], offsets=ALL), tiles=[tile(SQUARE, SQUARE)])
    lo, hi = check(cuts(PLANE, endless, normal=(1, 1), depth=5)).volume
    assert 0.25 <= lo <= 1 and hi == INF
    nowhere = problem("sqrt(x)", x="-2, -1")
    assert check(cuts(nowhere, sheet(UNDEFINED))).volume == (0, 0)


def test_nothing_is_decided_beyond_the_root():
    wide = problem("x", x="-6, 6")
    facts = sheet(covered((-6, 6)), inclusions=[inclusion((-6, 6), 0, (-5, 5))])
    result = check(cuts(wide, facts))
    assert result.volume == (8, 12)
    assert result.classify([-5.5, -4, 4, 5.5]).tolist() == [
        *("undecided", "inside", "inside", "undecided")
    ]


def test_a_flat_window_has_no_volume_but_keeps_that_of_version_1_on_rows():
    facts, window = sheet(ENDS, seeds=[(0.5, 0.5)]), {"f0": "[1/3, 1/3]"}
    assert check(cuts(LINE, facts, window=window)).volume == (0, 0)
    assert check(paves(LINE, facts, window=window)).volume == (0, 0.125)


def test_the_quota_on_sheets(monkeypatch):
    monkeypatch.setattr(quotas, "GRID_ROWS", 4)
    assert accepted(cuts(LINE, *[sheet(ENDS)] * 2))
    assert rejection(cuts(LINE, *[sheet(ENDS)] * 3)) == "it has too many sheets for so fine a grid"


@pytest.mark.parametrize(("chunk", "needed"), [(16, 31), (8, 34)])
def test_the_quota_on_visits_counts_all_chunks(monkeypatch, chunk, needed):
    everywhere = cuts(LINE, sheet(covered(ALL)), depth=4)
    monkeypatch.setattr(cells, "_CHUNK", chunk)
    monkeypatch.setattr(quotas, "CELL_VISITS", needed)
    assert accepted(everywhere)
    monkeypatch.setattr(quotas, "CELL_VISITS", needed - 1)
    assert rejection(everywhere) == "the polytopes meet too many cells"


def test_boxes_stay_within_the_quota_on_runs_whatever_gap_is_asked_of_them(monkeypatch):
    monkeypatch.setattr(quotas, "GRID_RUNS", 2**10)
    monkeypatch.setattr(raster, "_CHUNK_VISITS", 2**8)
    certificate = VALID["cut tiles"]
    result = check(altered(certificate, "claim.cuts.boxes_gap", check(certificate).gap))
    assert 0 < len(result.undecided) <= 2**10
