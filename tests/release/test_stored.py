"""Stored certificates keep opening, and prove what they proved when they were written."""

import gzip
import json

import numpy as np
import pytest

import verirange as vr

from . import facts as format_1
from .facts import STORED, checked, classified, exact_volume, facts, path_of
from .format_2 import facts as format_2
from .traced import SUBJECTS

RECORDS = {release: release.recorded() for release in (format_1, format_2)}
RECORD = RECORDS[format_1]
RANGES = [name for name, entry in RECORD.items() if entry["facts"]["kind"] == "range"]


def each_of(*kinds):
    cases = [
        pytest.param(release, name, id=name)
        for release, record in RECORDS.items()
        for name, entry in record.items()
        if entry["facts"]["kind"] in kinds
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


every_certificate, every_range = each_of("range", "query", "bounds", "rank"), each_of("range")


def document(name):
    return json.loads(gzip.decompress((STORED / name).read_bytes()))


@every_certificate
def test_it_proves_the_same_of_its_file(release, name):
    assert release.facts(release.checked(name)) == RECORDS[release][name]["facts"]


@pytest.mark.parametrize("name", RECORD)
def test_it_proves_the_same_of_a_traced_function(name):
    subject = SUBJECTS[name.split("-")[0]]()
    assert facts(vr.check(vr.Certificate.load(path_of(name)), subject)) == RECORD[name]["facts"]


@every_certificate
def test_it_proves_the_same_once_written_again(release, name):
    result = release.checked(name)
    again = vr.check(vr.Certificate.from_bytes(result.certificate.to_bytes()))
    assert release.facts(again) == RECORDS[release][name]["facts"]
    assert again.statement == result.statement


@every_certificate
def test_it_is_rejected_for_another_subject(release, name):
    is_rank = RECORDS[release][name]["facts"]["kind"] == "rank"
    with pytest.raises(vr.InvalidCertificate, match="another"):
        vr.check(release.path_of(name), [[7]] if is_rank else vr.Problem.example("arm2"))


@every_certificate
def test_its_proof_tree_is_exported(release, name):
    result, proved = release.checked(name), RECORDS[release][name]["facts"]
    tree = json.loads(result.export("json", depth=None if release is format_1 else 2))
    assert tree["statement"] == result.statement
    assert (tree["steps"], tree["rules"]) == (proved["steps"], proved["rules"])


@every_range
def test_points_are_classified_the_same(release, name):
    entry = RECORDS[release][name]
    assert classified(release.checked(name), entry["lattice"]) == entry["classified"]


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
