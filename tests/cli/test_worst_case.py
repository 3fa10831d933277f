"""`--worst-case` asks what can happen, which the range under disturbances does not tell."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import verirange as vr
from verirange.cli import main

SUPPLY = """
[variables]
cold = [1, 10]
hot = [1, 10]
[disturbances]
boiler = [115, 125]
[outputs]
flow = "cold + hot"
temp = "(60*cold + boiler*hot)/(cold + hot)"
"""
HOTTEST = Fraction(60 + 125 * 10, 11)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("supply.toml").write_text(SUPPLY)
    return lambda line: (main([*line.split(), "--json"]), json.loads(capsys.readouterr().out))


def test_the_disturbances_become_the_last_variables():
    worst = vr.Problem.parse(SUPPLY).worst_case()
    assert worst == vr.Problem.parse(SUPPLY.replace("[disturbances]", ""))
    assert worst.worst_case() == worst


@pytest.mark.parametrize(
    ("question", "usual", "worst"),
    [
        ("within supply.toml --target temp=[-inf,112]", "proved", "refuted"),
        ("avoids supply.toml --target temp=[112,inf]", "proved", "refuted"),
        ("contains supply.toml --target flow=11.5 --target temp=113", "refuted", "proved"),
    ],
)
def test_the_flag_asks_another_question(run, question, usual, worst):
    assert run(question)[1]["verdict"] == usual
    assert run(f"{question} --worst-case")[1]["verdict"] == worst


def test_bounds_and_range_take_the_flag(run):
    lo, hi = run("bounds supply.toml --worst-case")[1]["outputs"]["temp"]["max"]
    assert 119 < lo <= HOTTEST <= hi < 120
    _, found = run("range supply.toml --worst-case --outputs temp --gap 0.1")
    assert found["inner_volume"] <= HOTTEST - 65 <= found["outer_volume"]


def test_check_tells_the_two_problems_apart(run):
    run("within supply.toml --target temp=[-inf,120] --certificate usual.cert")
    run("within supply.toml --target temp=[-inf,120] --certificate worst.cert --worst-case")
    assert run("check worst.cert --problem supply.toml --worst-case")[0] == 0
    assert run("check worst.cert --problem supply.toml")[0] == 1
    assert run("check usual.cert --problem supply.toml --worst-case")[0] == 1
    code, found = run("check usual.cert --worst-case")
    assert code == 2 and "needs --problem" in found["error"]
