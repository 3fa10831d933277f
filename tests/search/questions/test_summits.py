"""Extremes under disturbances that lie where the edges of two cases cross."""

import math
from fractions import Fraction

from by_hand import problem

import verirange as vr


def test_bounds_at_the_corners_of_a_range_take_few_steps():
    mixer = problem("x + y; (60*x + w*y)/(x + y)", x="1, 10", y="1, 10", w="115, 125")
    result = vr.bounds(mixer, time_limit=math.inf)
    assert result.stopped == "tolerance" and result.steps < 300
    corners = {"f0": (Fraction(24, 11), Fraction(240, 13)), "f1": (Fraction(725, 11), 110)}
    for name, (least, most) in corners.items():
        assert result[name].min.lo <= least <= result[name].min.hi
        assert result[name].max.lo <= most <= result[name].max.hi
