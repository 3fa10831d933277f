"""What a stored certificate of format 2 proves, as plain data.

proved.json holds what commit 9695b26 made of each one. It is a record: never write it again with a
later version.
"""

import json
from functools import cache
from pathlib import Path

import verirange as vr

from .. import facts as first

HERE = Path(__file__).parent
STORED = HERE / "stored"
CRANE, CORES = STORED / "crane.urdf", STORED / "cores.fpcore"

POSED = {
    "cores-halving": lambda: vr.Problem.load(CORES, "halving", limits={"x": (1, 2), "n": 3}),
    "cores-product": lambda: vr.Problem.load(CORES, "product"),
    "crane-floor": lambda: vr.Problem.robot(CRANE, "hook").where("z >= 1"),
    "crane-pointing": lambda: vr.Problem.robot(
        CRANE,
        "hook",
        "foot",
        offset=("0.25", 0, 0),
        limits={"rock": 0, "extend": (1, 3)},
        pointing={"x": (1, 0, 0)},
        cone=30,
    ),
    "crane-range": lambda: vr.Problem.robot(CRANE, "hook"),
    "drift-worst": lambda: vr.Problem.load(STORED / "drift.toml").worst_case(),
}
"""The problems that take more than the name of a file."""


def recorded():
    return json.loads((HERE / "proved.json").read_text("utf-8"))


def path_of(name):
    return STORED / f"{name}.cert"


def subject_of(name):
    """The problem that a certificate is about, or else its file."""
    if name in POSED:
        return POSED[name]()
    (source,) = STORED.glob(f"{name.split('-')[0]}.*")
    return source


@cache
def checked(name):
    return vr.check(path_of(name), subject_of(name))


def facts(result):
    """Those of the first release, and the members that are new."""
    match result:
        case vr.Range():
            new = {"coverage": result.coverage}
        case vr.Answer():
            new = {"inputs": result.inputs and dict(result.inputs)}
        case _:
            new = {}
    return first.facts(result) | json.loads(json.dumps(new))
