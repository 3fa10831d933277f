"""What is particular to the stored certificates of version 2."""

import gzip
import json
import math

import numpy as np
import pytest

import verirange as vr

from ..facts import exact_volume
from .facts import STORED, checked, path_of, recorded

RECORD = recorded()
VOLUMES = {
    "ball-range": math.pi / 6,
    "cone-range": 3 * math.pi / 4,
    "crane-floor": 14 * math.pi / 3,
    "crane-range": 28 * math.pi / 3,
    "crease-range": 3 * math.pi / 2,
    "cubics-range": 32,
    "disc-bisection": 4 * math.pi,
    "disc-range": 4 * math.pi,
    "disc-window": math.sqrt(3) / 2 + math.pi / 3 + 1 / 4,
    "drift-range": 3 / 4,
    "drift-worst": 5 / 4,
    "ring-range": 3 * math.pi,
    "tear-range": 4,
}


@pytest.mark.parametrize("name", VOLUMES)
def test_the_true_volume_is_bracketed(name):
    lo, hi = checked(name).volume
    assert lo <= VOLUMES[name] <= hi


@pytest.mark.parametrize(
    ("name", "gap"),
    [("disc-range", 0.2), ("disc-window", 0.2), ("tear-range", 0.3), ("cubics-range", 0.1)],
)
def test_the_boxes_meet_the_gap_that_was_asked_for(name, gap):
    result = checked(name)
    inner, outer = exact_volume(result.inner), exact_volume(result.outer)
    assert outer == inner + exact_volume(result.undecided)
    assert (1 - gap) * outer <= inner <= VOLUMES[name] <= outer
    assert set(result.classify(np.mean(result.inner, axis=2))) == {"inside"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("disc-range", ["radius = 2", "lean = b/2", "radius^2"]),
        ("crane-range", ["ground", "stand", "turret", "hook", "Collisions"]),
    ],
)
def test_a_statement_keeps_the_authors_wording(name, words):
    statement = vr.check(path_of(name)).statement
    assert [word for word in words if word not in statement] == []


def test_a_precondition_that_was_closed_is_still_noted():
    notes = " ".join(vr.check(path_of("cores-product")).notes)
    assert "<" in notes
    assert "!=" in notes


def test_the_record_holds_every_stored_certificate_and_every_new_kind_of_step():
    paths = list(STORED.glob("*.cert"))
    assert {path.stem for path in paths} == RECORD.keys()
    assert {json.loads(gzip.decompress(path.read_bytes()))["version"] for path in paths} == {2}
    assert {rule for entry in RECORD.values() for rule in entry["facts"]["rules"]} >= {
        *("edge", "jump", "outside", "ceiling", "below", "slope"),
        *("stage", "joint", "clearance", "winding"),
    }
