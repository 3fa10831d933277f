"""The scheduler, mostly on methods that only pretend to work."""

import math
from collections import Counter
from itertools import count

import numpy as np
import pytest
from attrs import evolve, frozen

import verirange as vr
from verirange.base.work import SECOND, spend
from verirange.search.budget import Method, Spent
from verirange.search.cells.stairs import Aim
from verirange.search.driver import budget_for, pursued
from verirange.search.goals.levels import LevelGoal
from verirange.search.goals.ranges import RangeGoal
from verirange.search.scheduler import BUSY, Turn, scheduled

STEP = SECOND // 10


@frozen
class Shrinking:
    aim: float
    gap: float = 1.0
    bare = False
    problem = vr.Problem.example("linear")

    @property
    def shortfall(self):
        return math.log(self.gap)

    @property
    def met(self):
        return self.gap <= self.aim

    def knowing(self, _budget, _source, gap):
        return evolve(self, gap=min(self.gap, gap))


def closing(factor, wait=0, last=math.inf, ending=None):
    """After n steps its gap is factor / n. It says nothing for the first few."""

    def method(_budget, _goal):
        for n in count(1):
            if n > last:
                return ending() if callable(ending) else ending
            spend(STEP)
            yield BUSY if n < wait else Turn(min(factor / n, 1))

    return method


HOPELESS = closing(math.inf)


def search(aim, *, options=None, **methods):
    """The goal, why the search ended, and each method's number of turns."""
    turns = Counter()

    def counted(name):
        def method(budget, goal):
            own = methods[name](budget, goal)
            while True:
                try:
                    turn = next(own)
                except StopIteration as end:
                    return end.value
                turns[name] += 1
                yield turn

        return Method(name, Shrinking, method)

    with budget_for(
        {"time_limit": math.inf, **(options or {})}, list(map(counted, methods))
    ) as budget:
        return *pursued(budget, Shrinking(aim)), turns


def test_an_easy_goal_is_left_to_the_first_method():
    goal, stopped, turns = search(0.3, first=closing(0.5), second=closing(0.1))
    assert (goal.met, stopped, turns) == (True, None, {"first": 2})


@pytest.mark.parametrize("names", [("good", "bad"), ("bad", "good")])
def test_a_method_that_gains_nothing_gets_little_but_is_not_left_out(names):
    methods = {"good": closing(2), "bad": HOPELESS}
    _, _, turns = search(0.001, **{name: methods[name] for name in names})
    assert turns["good"] == 2000 and 20 < turns["bad"] < 100


def test_a_method_is_tried_however_small_the_gap_is():
    others = dict.fromkeys(("second", "third", "fourth"), HOPELESS)
    goal, _, turns = search(1e-9, first=closing(1e-4), **others, last=closing(1e-9))
    assert goal.met and turns["first"] < 20


def test_a_long_first_round_comes_before_a_method_that_has_shown_nothing():
    _, _, turns = search(0.1, bad=HOPELESS, slow=closing(1, wait=100))
    assert turns["slow"] == 100 and turns["bad"] < 12


def test_a_long_round_that_expects_much_is_not_starved_by_small_gains():
    def slow(_budget, _goal):
        yield Turn(busy=True, expected=0.001)
        for _ in range(100):
            spend(STEP)
            yield BUSY
        yield Turn(0.001)

    def steady(_budget, _goal):
        for n in count(1):
            spend(STEP)
            yield Turn(0.2 * n**-0.3)

    goal, _, turns = search(0.001, steady=steady, slow=slow)
    assert goal.met and turns["steady"] < 30


def test_a_method_that_is_behind_takes_over_from_one_that_stalls():
    def stalling(_budget, _goal):
        for n in count(1):
            spend(STEP)
            yield Turn(0.2 + 0.5 / n)

    goal, _, turns = search(0.01, first=stalling, second=closing(10))
    assert goal.met and turns["first"] < turns["second"] / 3


def test_work_that_is_announced_waits_for_the_others():
    def heavy(_budget, _goal):
        yield Turn(busy=True, ahead=1000 * SECOND)
        raise AssertionError("it had its turn")

    assert search(0.01, heavy=heavy, light=closing(1))[0].met


def test_once_the_best_method_ends_the_others_go_on_only_while_they_gain():
    goal, stopped, turns = search(1e-9, good=closing(1, last=100, ending="memory"), bad=HOPELESS)
    assert (goal.gap, stopped) == (0.01, "memory") and turns["bad"] < 120


def test_a_method_that_does_not_apply_or_is_idle_ends_nothing():
    def idle(_budget, _goal):
        while True:
            yield Turn(idle=True)

    assert search(0.01, none=closing(1, last=0), idle=idle, good=closing(1))[0].met
    assert search(0.01, idle=idle, good=closing(1, last=9, ending="resolution"))[1] == "resolution"


@pytest.mark.parametrize("error", [MemoryError(), Spent("memory")])
def test_a_method_that_runs_out_of_memory_loses_nothing_and_stops_no_other(error):
    def fail():
        raise error

    goal, stopped, _ = search(0.01, greedy=closing(1, last=10, ending=fail))
    assert (goal.gap, stopped) == (0.1, "memory")
    assert search(0.01, greedy=closing(1, last=2, ending=fail), other=closing(2))[0].met


def test_a_method_that_makes_the_process_grow_is_stopped(monkeypatch):
    monkeypatch.setattr("verirange.search.budget._WEIGHING", 0)
    sizes = []

    def hoarding(_budget, _goal):
        yield Turn(0.5)
        hoard = []
        while len(sizes) < 40:
            hoard.append(np.ones(10**6 + len(hoard)))
            sizes.append(hoard[-1].nbytes)
            spend()

    goal, stopped, _ = search(0.01, options={"memory_limit": 100}, hoarding=hoarding)
    assert (goal.gap, stopped) == (0.5, "memory") and sum(sizes) < 300e6


SWING = """
[variables]
a = [0.8, 1.2]
u = [-0.3, 0.3]
v = [-0.3, 0.3]
w = [-0.3, 0.3]
[let]
b = "a + sin(a + u)/5"
[outputs]
x = "b + w/4"
y = "where(v <= 0.1, b*v, v) + w^2"
[constraints]
g = "{}"
"""


@pytest.mark.parametrize("constraint", ["x + y <= 1.5", "u*w + v == 0.01"])
def test_the_count_of_work_depends_on_no_cache_and_no_worker(constraint):
    problem, counts = vr.Problem.parse(SWING.format(constraint)), []
    for jobs in (1, 1, 2):
        with budget_for({"time_limit": math.inf, "jobs": jobs}) as budget:
            goals = RangeGoal(problem, (0, 1), (), Aim.at(1e-9)), LevelGoal.bounds(problem, 1e-15)
            for goal in goals:
                most = budget.work + SECOND / 8
                next((x for x in scheduled(budget, goal) if budget.work > most), None)
            counts.append(budget.work)
    assert counts == [counts[0]] * 3 and counts[0] > SECOND / 8
