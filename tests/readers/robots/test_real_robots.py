"""Public robot descriptions, read from the folder that VERIRANGE_URDF names.

Its index.json maps each file's name to a base and a tip.
"""

import json
import os
from pathlib import Path

import frames
import pytest

from verirange import Problem
from verirange.search.stages.chains import chain_of

FOLDER = Path(os.environ.get("VERIRANGE_URDF", ""))
ROBOTS = json.loads((FOLDER / "index.json").read_text()) if FOLDER.name else {}
pytestmark = pytest.mark.skipif(
    not FOLDER.name, reason="set VERIRANGE_URDF to a folder with URDF files and their index.json"
)
every_robot = pytest.mark.parametrize("name", list(ROBOTS) or ["none"])


@every_robot
def test_the_tip_is_where_other_kinematics_put_it(name):
    base, tip = ROBOTS[name]
    problem = Problem.robot(FOLDER / name, tip=tip, base=base)
    frames.assert_agrees(problem, (FOLDER / name).read_text(), base, tip)


@every_robot
def test_an_arm_of_many_joints_has_stages(name):
    base, tip = ROBOTS[name]
    problem = Problem.robot(FOLDER / name, tip=tip, base=base)
    moving = len(problem.graph.variables)
    chain = chain_of(problem, (0, 1, 2))
    assert (len(chain.states) if chain else 0) >= moving - 3
