"""What a stored certificate proves, as plain data.

proved.json holds what release 0.1.0 made of each one. It is a record: never write it again with a
later version.
"""

import json
import math
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

import verirange as vr

HERE = Path(__file__).parent
STORED = HERE / "stored"
WORKED = HERE.parents[1] / "proofs" / "worked"

SIDE = {1: 41, 2: 11, 3: 6}
"""Points along each axis of the lattice that is classified, by the number of outputs."""
SIGNS = {"inside": "#", "outside": ".", "undecided": "?"}


def recorded():
    return json.loads((HERE / "proved.json").read_text("utf-8"))


def path_of(name):
    return STORED / name if (STORED / name).exists() else WORKED / name


def source_of(name):
    """The problem file or matrix file that a certificate is about."""
    (source,) = path_of(name).parent.glob(f"{name.split('-')[0]}.*")
    return source


@cache
def checked(name):
    return vr.check(path_of(name), source_of(name))


def classified(result, box):
    """A sign for each point of a lattice on the box."""
    axes = [np.linspace(lo, hi, SIDE[len(box)]) for lo, hi in box]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return "".join(SIGNS[word] for word in result.classify(points).ravel())


def exact_volume(boxes):
    if not np.isfinite(boxes).all():
        return math.inf
    values, places = np.unique(boxes, return_inverse=True)
    fractions = [Fraction(x) for x in values.tolist()]
    unit = max((x.denominator for x in fractions), default=1)
    ends = np.array([int(x * unit) for x in fractions], dtype=object)[places.reshape(boxes.shape)]
    total = (ends[..., 1] - ends[..., 0]).prod(axis=1).sum()
    return Fraction(total, unit ** boxes.shape[1])


def facts(result):
    """As JSON would hold them, with Infinity for an infinite end."""
    common = {"kind": result.certificate.kind, "steps": result.steps, "rules": result.rules}
    return json.loads(json.dumps(common | _particular(result)))


def _particular(result):
    match result:
        case vr.Range():
            return {"outputs": result.outputs, "volume": result.volume, "gap": result.gap}
        case vr.Bounds():
            extremes = {name: _members(result[name], "min max") for name in result.outputs}
            inputs = {name: _members(result[name], "argmin argmax") for name in result.outputs}
            return {"empty": result.empty, "brackets": extremes, "attained": inputs}
        case vr.Answer():
            witness = result.witness and _members(result.witness, "inputs outputs disturbances")
            return _members(result, "question target verdict") | {"witness": witness}
        case vr.Rank():
            return _members(result, "rank rows columns upper_bound optimal optimal_for")


def _members(value, names):
    found = {name: getattr(value, name) for name in names.split()}
    return {name: dict(x) if hasattr(x, "keys") else x for name, x in found.items()}
