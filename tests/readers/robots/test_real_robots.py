"""Public robot descriptions, read from the folder that VERIRANGE_URDF names.

Its index.json maps each file's name to a base and a tip.
"""

import json
import os
from pathlib import Path

import frames
import pytest

from verirange import Problem
from verirange.kernel.wording import vouched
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
    assert problem.warnings == ()


@every_robot
def test_an_arm_of_many_joints_has_stages(name):
    base, tip = ROBOTS[name]
    problem = Problem.robot(FOLDER / name, tip=tip, base=base)
    moving = len(problem.graph.variables)
    chain = chain_of(problem, (0, 1, 2))
    assert (len(chain.states) if chain else 0) >= moving - 3


@every_robot
def test_it_converts_to_a_file_in_the_names_of_its_links(name):
    base, tip = ROBOTS[name]
    problem = Problem.robot(FOLDER / name, tip=tip, base=base, pointing="z=0,0,-1")
    assert vouched(problem)
    assert Problem.parse(problem.to_toml()) == problem


@every_robot
def test_every_end_that_moves_agrees_too(name):
    base, _ = ROBOTS[name]
    text = (FOLDER / name).read_text()
    joints = frames.joints_of(text)
    parents = {x.find("child").get("link"): x for x in joints.values()}
    ends = parents.keys() - {x.find("parent").get("link") for x in joints.values()}
    for tip in sorted(ends):
        link, kinds = tip, set()
        while link in parents and link != base:
            kinds.add(parents[link].get("type"))
            link = parents[link].find("parent").get("link")
        if link == base and kinds != {"fixed"}:
            frames.assert_agrees(
                problem := Problem.robot(FOLDER / name, tip, base), text, base, tip
            )
            assert problem.warnings == ()
