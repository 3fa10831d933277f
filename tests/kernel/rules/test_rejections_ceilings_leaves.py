"""Ceilings in which one leaf, one way or one variable differs from the others."""

from by_hand import Split, accepted, beneath, problem, sloping
from test_rejections_ceilings import at_most, why

from verirange import check
from verirange.base import quotas


def test_a_constraint_whose_slope_is_0_where_it_bars_a_move_down():
    subject = problem("1 - x", "cosh(x - 0.5) <= 1", x="0, 1")
    tree = Split(0, 0.25, beneath(0), Split(0, 0.5, beneath(0), sloping(-1)))
    assert why(at_most(subject, 0.25, tree)).endswith("(slope): a constraint may bar its move")


def test_it_is_noted_if_f_may_be_undefined_in_one_leaf():
    certificate = at_most(problem("sqrt(x)", x="-1, 1"), 1, Split(0, 0.5, beneath(), beneath()))
    assert any("may be undefined" in note for note in check(certificate).notes)


def test_each_variable_counts_toward_the_quota_of_slopes(monkeypatch):
    subject = problem("x + y", x="0, 1", y="0, 1")
    certificate = at_most(subject, 2, Split(0, 1, sloping(1), beneath()))
    monkeypatch.setattr(quotas, "SLOPE_NODES", 6)
    assert accepted(certificate)
    monkeypatch.setattr(quotas, "SLOPE_NODES", 5)
    assert why(certificate) == "the problem is too large for slope leaves"
