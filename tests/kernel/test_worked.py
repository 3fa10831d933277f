"""The stored certificates of proofs/worked prove what their table says, in every release."""

import re
from pathlib import Path

import pytest

import verirange as vr
from verirange.readers.matrices.file import read_matrix

FOLDER = Path(__file__).parents[2] / "proofs" / "worked"
ROWS = re.findall(
    r"^\| \[(\S+)\]\S+ \| (.*) \| (.*) \|$", (FOLDER / "README.md").read_text("utf-8"), re.MULTILINE
)


@pytest.mark.parametrize(("name", "rules", "conclusion"), ROWS, ids=[row[0] for row in ROWS])
def test_a_stored_certificate_still_holds(name, rules, conclusion):
    (source,) = FOLDER.glob(f"{name.split('-')[0]}.*")
    subject = read_matrix(source) if source.suffix == ".csv" else vr.Problem.load(source)
    result = vr.check(FOLDER / name, subject)
    assert result.statement.endswith(conclusion)
    assert set(rules.split(", ")) <= result.rules.keys()


def test_the_table_lists_every_certificate_and_every_rule_of_a_range():
    assert {row[0] for row in ROWS} == {path.name for path in FOLDER.glob("*-*")}
    rules = {rule for row in ROWS for rule in row[1].split(", ")}
    assert rules >= {"cover", "regular", "infeasible", "undefined", "tile", "inclusion", "seed"}
    assert rules >= {"edge", "jump", "stage", "joint", "clearance", "winding"}
