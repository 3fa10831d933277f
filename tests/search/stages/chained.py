"""Small chains, and their ranges by stages however easy they are."""

import math

import numpy as np
from attrs import evolve
from by_rounds import claim_by

import verirange as vr
from verirange.search.stages.chains import chain_of

trace = vr.Problem.trace

COARSE = 0.02
SWING, TORQUE, UNIT = [(0.75, 1.25), (-0.25, 0.25)], [(-0.25, 0.25)], [(-1, 1)]


def iterated(step, start, inputs, count, *, then=None, each=None, **options):
    """The state after some steps, each of which is step(*state, *inputs) with new inputs.

    `then` makes the outputs of the last state, and `each` a constraint of every step's new state
    and inputs. The variables are s0, s1, … and u0, u1, ….
    """

    def path(s, u=()):
        for own in np.reshape(u, (count, len(inputs))):
            s = step(*s, *own)
            yield s, own

    def outputs(s, u=()):
        *_, (last, _) = path(s, u)
        return then(*last) if then else last

    if each:
        options["constraints"] = lambda s, u: [each(*state, *own) for state, own in path(s, u)]
    return trace(outputs, {"s": start} | ({"u": inputs * count} if inputs else {}), **options)


def pendulum(a, w, u):
    return a + w / 4, w + (u - np.sin(a)) / 4


def swung(count=2, **options):
    return iterated(pendulum, SWING, TORQUE, count, **options)


def jerk(x, v, a, u):
    return x + v / 4, v + a / 4, a + (u - x) / 4


def arm(q):
    """In the plane, from the tip."""
    x, y = 0, 0
    for angle in q:
        c, s = np.cos(angle), np.sin(angle)
        x, y = (x + 1) * c - y * s, (x + 1) * s + y * c
    return x, y


def reactors(volumes, heats):
    a, b = 1, 0
    for volume, heat in zip(volumes, heats, strict=True):
        first, second = volume * np.exp(-3 / heat), volume * np.exp(-6 / heat)
        a = a / (1 + first)
        b = (b + first * a) / (1 + second)
    return a, b


def cubics(count):
    """A sum of terms that each fill [-2, 2], with both ends reached twice or more."""
    return trace(lambda q: (q**3 - 3 * q).sum(), q=[(-2, 2)] * count)


def whole_chain(problem):
    with np.errstate(all="ignore"):
        return chain_of(problem, range(len(problem.outputs)))


def checked(problem, claim):
    """The result that a claim of the search proves, after a round trip through bytes."""
    certificate = vr.Certificate(problem, evolve(claim, inner_volume=0.0, outer_volume=math.inf))
    return vr.check(vr.Certificate.from_bytes(certificate.to_bytes()), problem)


def coarsely(problem):
    """Its range, by one pass through its stages."""
    claim = claim_by(whole_chain(problem), COARSE)
    assert claim.stages
    return checked(problem, claim)
