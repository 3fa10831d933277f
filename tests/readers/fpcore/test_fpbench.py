"""The cores of FPBench, read from the folder that VERIRANGE_FPBENCH names."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import verirange as vr
from verirange.floats import evaluate
from verirange.kernel.system import Limits
from verirange.problem import public
from verirange.readers.fpcore.cores import cores_in, problem_of

FOLDER = os.environ.get("VERIRANGE_FPBENCH")
pytestmark = pytest.mark.skipif(
    not FOLDER, reason="set VERIRANGE_FPBENCH to a folder with the .fpcore files of FPBench"
)

REASONS = ("sets no finite limits", "never ends", "depends on the inputs")


@cache
def cores():
    """Each one's problem, or why it has none."""
    found = {}
    for path in sorted(Path(FOLDER).glob("*.fpcore")):
        for name, core in cores_in(path.read_text("utf-8"), path.name).items():
            try:
                found[name] = public(problem_of(core, {}))
            except vr.InputError as error:
                found[name] = str(error)
    return found


def named(name):
    if name not in cores():
        pytest.skip(f"there is no core {name} in the folder")
    return cores()[name]


def test_a_core_is_refused_only_for_its_limits_or_its_loop():
    refused = [x for x in cores().values() if isinstance(x, str)]
    assert len(refused) < len(cores())
    assert [x for x in refused if not any(reason in x for reason in REASONS)] == []


@pytest.mark.parametrize("name", ["doppler1", "jetEngine", "kepler2"])
def test_a_core_is_the_function_of_its_example(name):
    core, example = named(name), vr.Problem.example(name)
    box = Limits.of(core.variables).outward
    points = np.random.default_rng(0).uniform(*box.T, (20, len(box)))
    assert np.array_equal(box, Limits.of(example.variables).outward)
    assert evaluate(core.graph, points) == pytest.approx(evaluate(example.graph, points), rel=1e-9)


def test_a_loop_is_the_one_that_python_runs():
    x = 0.75
    for _ in range(10):
        sine = x - x**3 / 6 + x**5 / 120 + x**7 / 5040
        x -= sine / (1 - x * x / 2 + x**4 / 24 + x**6 / 720)
    assert evaluate(named("Sine Newton").graph, np.array([0.75]))[0] == pytest.approx(x, abs=1e-12)
