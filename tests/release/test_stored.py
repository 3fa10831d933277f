"""Version 1 certificates keep opening, and prove what they proved when they were written."""

import gzip
import json
from functools import cache

import numpy as np
import pytest

import verirange as vr

from .facts import STORED, classified, exact_volume, facts, path_of, recorded, source_of
from .traced import SUBJECTS

RECORD = recorded()
RANGES = [name for name, entry in RECORD.items() if entry["facts"]["kind"] == "range"]


@cache
def checked(name):
    return vr.check(path_of(name), source_of(name))


def document(name):
    return json.loads(gzip.decompress((STORED / name).read_bytes()))


@pytest.mark.parametrize("name", RECORD)
def test_it_proves_the_same_of_its_file(name):
    assert facts(checked(name)) == RECORD[name]["facts"]


@pytest.mark.parametrize("name", RECORD)
def test_it_proves_the_same_of_a_traced_function(name):
    subject = SUBJECTS[name.split("-")[0]]()
    assert facts(vr.check(vr.Certificate.load(path_of(name)), subject)) == RECORD[name]["facts"]


@pytest.mark.parametrize("name", RECORD)
def test_it_proves_the_same_once_written_again(name):
    again = vr.Certificate.from_bytes(checked(name).certificate.to_bytes())
    assert facts(vr.check(again)) == RECORD[name]["facts"]


@pytest.mark.parametrize("name", RECORD)
def test_it_is_rejected_for_another_subject(name):
    is_rank = RECORD[name]["facts"]["kind"] == "rank"
    with pytest.raises(vr.InvalidCertificate, match="another"):
        vr.check(path_of(name), [[7]] if is_rank else vr.Problem.example("arm2"))


@pytest.mark.parametrize("name", RECORD)
def test_its_proof_tree_is_exported(name):
    result = checked(name)
    tree = json.loads(result.export("json"))
    assert tree["statement"] == result.statement
    assert tree["steps"] == RECORD[name]["facts"]["steps"]
    assert tree["rules"] == RECORD[name]["facts"]["rules"]


@pytest.mark.parametrize("name", RANGES)
def test_points_are_classified_the_same(name):
    assert classified(checked(name), RECORD[name]["lattice"]) == RECORD[name]["classified"]


@pytest.mark.parametrize("name", RANGES)
def test_the_boxes_add_up_to_the_volumes(name):
    result = checked(name)
    inner, outer = exact_volume(result.inner), exact_volume(result.outer)
    assert [str(inner), str(outer)] == RECORD[name]["boxes"]
    assert outer == inner + exact_volume(result.undecided)
    assert result.volume.lo <= inner <= outer <= result.volume.hi


def overlaps(boxes):
    """How many pairs of boxes share an inner point."""
    boxes = boxes[np.argsort(boxes[:, 0, 0])]
    ends = np.searchsorted(boxes[:, 0, 0], boxes[:, 0, 1])
    count = 0
    for i, box in enumerate(boxes):
        near = boxes[i + 1 : ends[i]]
        shared = np.maximum(near[..., 0], box[:, 0]) < np.minimum(near[..., 1], box[:, 1])
        count += shared.all(axis=1).sum()
    return count


@pytest.mark.parametrize("name", RANGES)
def test_the_boxes_are_disjoint(name):
    result = checked(name)
    parts = np.concatenate([result.inner, result.undecided])
    assert overlaps(parts) == 0
    assert np.array_equal(result.outer, parts) or overlaps(result.outer) == 0


def test_the_papers_lists_are_the_same():
    inside, boundary = checked("notch-bisection.cert").bisection_lists()
    assert (inside.shape, boundary.shape) == ((5, 1, 2), (5, 1, 2))


def test_the_record_holds_every_stored_certificate_and_every_kind_of_proof():
    names = {path.name for path in STORED.glob("*.cert")}
    assert names <= RECORD.keys()
    assert {document(name)["version"] for name in names} == {1}

    found = [RECORD[name]["facts"] for name in names]
    assert {rule for x in found for rule in x["rules"]} == {
        *("split", "cover", "regular", "infeasible", "undefined", "missed", "piece"),
        *("tile", "inclusion", "seed", "witness"),
        *("dominant-rows", "dominant-columns", "h-matrix", "spectral", "vertex-cover"),
    }
    assert len({(x["question"], x["verdict"]) for x in found if x["kind"] == "query"}) == 6

    claims = [document(name)["claim"] for name in names.intersection(RANGES)]
    sheets = [sheet for claim in claims for sheet in claim["sheets"]]
    assert {len(claim["outputs"]) for claim in claims} == {1, 2, 3}
    assert any(claim["window"] for claim in claims)
    assert any(claim["pieces"]["rules"].count("piece") > 1 for claim in claims)
    assert any(sheet["misses"] for sheet in sheets)
    assert any(any(sheet["coarseness"]["data"]) for sheet in sheets)
