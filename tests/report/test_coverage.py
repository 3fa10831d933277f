"""The operability index brackets the true share, and is absent where there is none."""

import json
import math
from fractions import Fraction

import pytest
from explained import SQUARE

import verirange as vr
from verirange.cli import main

WANTED = ["--window", "flow=[10,20]", "--window", "temp=[70,100]"]
INDEX = 2 * math.log(20 / 9) - 1


def test_the_command_prints_the_index_of_the_shower(capsys, tmp_path):
    file = str(tmp_path / "a.cert")
    assert main(["range", "example:shower", *WANTED, "--json", "--certificate", file]) == 0
    lo, hi = json.loads(capsys.readouterr().out)["coverage"]
    assert INDEX - 0.006 < lo <= INDEX <= hi < INDEX + 0.006
    assert vr.check(file).coverage == (lo, hi)
    assert main(["check", file]) == 0
    [line] = [x for x in capsys.readouterr().out.splitlines() if "operability index" in x]
    least, most = (Fraction(x.strip("%.")) / 100 for x in line.split() if "%" in x)
    assert lo - 1e-4 < least <= lo and hi <= most < hi + 1e-4


@pytest.mark.parametrize(
    ("window", "share"),
    [
        ([("0.1", "1.3"), ("-1/3", "7/3")], Fraction(3, 8)),
        ([("0.1", "0.3"), (0, "1/3")], 1),
        ([(2, 3), (0, 1)], 0),
    ],
)
def test_the_share_is_rounded_outward_and_stays_a_share(window, share):
    result = vr.range_of(SQUARE, 1e-4, window=window)
    lo, hi = result.coverage
    assert 0 <= lo <= share <= hi <= 1 and hi - lo < 1e-3


def test_the_quotient_of_exact_volumes_is_rounded_outward():
    result = vr.range_of(SQUARE, window=[(0, 7), (0, 7)])
    for end, volume, sign in zip(result.coverage, result.volume, (1, -1), strict=True):
        assert 0 <= sign * (Fraction(volume) / 49 - Fraction(end)) < 1e-16


@pytest.mark.parametrize("window", [None, {"f0": (0, 1)}, [(0, 1), (0, "inf")]])
def test_there_is_none_without_a_finite_window(window):
    assert vr.range_of(SQUARE, window=window).coverage is None
