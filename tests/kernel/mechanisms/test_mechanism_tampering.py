"""Mechanisms as the search proves them. Alter any field: it is rejected, or it is still true."""

from collections import Counter
from functools import reduce

import attrs
import numpy as np
import pytest
from by_hand import altered
from rigging import EV, SHAPES, searched

from verirange import Certificate, InvalidCertificate
from verirange.kernel.check import check
from verirange.kernel.claims import Balls, Cuts, Grid, Joint, Mechanism, Place, State

POINTS = np.random.default_rng(0).uniform(-3.2, 3.2, (20_000, 3))
EXTREMES = [0, -1, 2**20, 2**26, 2**28, 2**62 - 1, 1 - 2**62]
PARTS = {
    "grid": Grid,
    "cuts": Cuts,
    "mechanism": Mechanism,
    "mechanism.outside": Balls,
    "mechanism.inside": Balls,
    "mechanism.joints.1": Joint,
    "mechanism.places.1": Place,
    "mechanism.places.1.state": State,
}
TUBE = SHAPES["tube"]


def decided(certificate, distances):
    """The shares of the points in the range, and not in it, that it decides; all rightly."""
    inner, outside = check(certificate.subject, certificate.claim, EV).paving.classify(POINTS)
    assert (distances[inner] < 0).all() and (distances[outside] > 0).all()
    return inner.sum() / (distances < 0).sum(), outside.sum() / (distances > 0).sum()


@pytest.mark.parametrize("name", SHAPES)
def test_a_mechanism_is_true_and_close_after_its_file_is_read(name):
    loaded = Certificate.from_bytes(searched(name).to_bytes())
    assert loaded.claim.mechanism and loaded.to_bytes() == searched(name).to_bytes()
    assert min(decided(loaded, SHAPES[name].distance(*POINTS.T))) > 0.3


def test_a_constraint_follows_as_a_stage():
    certificate = Certificate.from_bytes(searched("lathe", "f2 >= 0").to_bytes())
    assert certificate.claim.mechanism and certificate.claim.stages
    distances = np.maximum(SHAPES["lathe"].distance(*POINTS.T), -POINTS[:, 2])
    assert min(decided(certificate, distances)) > 0.1
    with pytest.raises(InvalidCertificate, match="it has two or three outputs and no more"):
        decided(altered(certificate, "claim.stages", ()), distances)
    with pytest.raises(InvalidCertificate, match=r"stage 1, cell .* may be unreached"):
        check(SHAPES["lathe"].problem.where("f2 >= 0.25"), certificate.claim, EV)


@pytest.mark.parametrize("name", ["shell", "lathe"])
def test_the_proof_of_one_mechanism_is_not_that_of_another(name):
    with pytest.raises(InvalidCertificate):
        check(SHAPES[name].problem, searched("torus").claim, EV)


def variants(value, rng):
    if isinstance(value, tuple):
        yield from (value[1:], value * 2, value[::-1])
        if value:
            yield from ((one, *value[1:]) for one in variants(value[0], rng))
    elif isinstance(value, np.ndarray):
        yield from (value[1:], value[::-1], value[None], -value, value + value // 8 + 1)
        yield np.where(rng.random(value.shape) < 0.3, rng.choice(EXTREMES), value)
    elif isinstance(value, bool):
        yield not value
    elif isinstance(value, int | float):
        yield from (value + 1, value * 2, *rng.choice(EXTREMES, 2).tolist())


def field_of(claim, path):
    return reduce(lambda x, key: x[int(key)] if key.isdigit() else getattr(x, key), path, claim)


def test_an_altered_mechanism_proves_nothing_false():
    rng, tally, distances = np.random.default_rng(0), Counter(), TUBE.distance(*POINTS.T)
    original = searched("tube", share=0.05)
    assert min(decided(original, distances)) > 0
    for part, kind in PARTS.items():
        for path in (f"claim.{part}.{field.name}" for field in attrs.fields(kind)):
            for other in variants(field_of(original, path.split(".")), rng):
                try:
                    decided(altered(original, path, other), distances)
                    tally["true"] += 1
                except InvalidCertificate:
                    tally["rejected"] += 1
    assert tally["rejected"] > tally["true"] > 0
