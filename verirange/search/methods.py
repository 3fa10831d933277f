"""The methods. Among those that serve one goal, the earlier are tried first."""

from verirange.search.budget import Method
from verirange.search.ceilings.method import by_ceilings
from verirange.search.goals.levels import LevelGoal
from verirange.search.goals.ranges import RangeGoal
from verirange.search.goals.targets import TargetGoal
from verirange.search.mechanisms.method import by_mechanism, by_mechanism_and_stages
from verirange.search.models import levels, ranges, targets, troubles
from verirange.search.questions import extrema, queries, robust
from verirange.search.ranges.method import by_walls
from verirange.search.reductions.constraints import by_dropping_constraints
from verirange.search.reductions.outer import by_outer_sets
from verirange.search.reductions.projection import by_projection
from verirange.search.stages.method import by_stages

METHODS = (
    Method("lost solutions", (RangeGoal, LevelGoal, TargetGoal), troubles.by_giving_up, flows=True),
    Method("mechanism", RangeGoal, by_mechanism),
    Method("models", RangeGoal, ranges.by_models, flows=True),
    Method("walls", RangeGoal, by_walls),
    Method("projection", RangeGoal, by_projection),
    Method("fewer constraints", RangeGoal, by_dropping_constraints),
    Method("mechanism and stages", RangeGoal, by_mechanism_and_stages),
    Method("stages", RangeGoal, by_stages),
    Method("models", TargetGoal, targets.by_half_spaces, flows=True),
    Method("loops", TargetGoal, targets.by_loops, flows=True),
    Method("samples", LevelGoal, extrema.by_samples),
    Method("ceilings", LevelGoal, by_ceilings),
    Method("models", LevelGoal, levels.by_models, flows=True),
    Method("covers", LevelGoal, extrema.by_covers),
    Method("covers", TargetGoal, queries.by_covers),
    Method("tiles", TargetGoal, queries.by_tiles),
    Method("disturbances", LevelGoal, robust.by_climbing),
    Method("disturbances", TargetGoal, robust.by_splitting_targets),
    Method("outer sets", (LevelGoal, TargetGoal), by_outer_sets),
)
