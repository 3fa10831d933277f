"""One pass over a mechanism, in some detail: its claim, and what that says of its range."""

import math
from typing import NamedTuple

import numpy as np
from attrs import evolve

from verirange.base.arrays import Bools, Floats, Ints
from verirange.kernel.claims import Balls, Cuts, Mechanism, RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry.cells import TOP, Cells, cells_of
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.mechanisms.balls import known_by
from verirange.kernel.mechanisms.clearances import LEAST_PITCH, MOST_PITCH, last_table, table_sizes
from verirange.kernel.mechanisms.joints import Motion, motions_of
from verirange.kernel.stages.chain import Known
from verirange.search.budget import Budget, Spent
from verirange.search.mechanisms.carving import Job, carve
from verirange.search.mechanisms.hosts import NO_HOST, host_of
from verirange.search.mechanisms.inside import Store
from verirange.search.mechanisms.kinematics import Kinematics
from verirange.search.mechanisms.outside import surroundings_of
from verirange.search.mechanisms.poses import arm_of
from verirange.search.mechanisms.spheres import Bites, Cubes, Spheres
from verirange.search.scheduler import BUSY, Working
from verirange.search.stages.detail import Detail
from verirange.search.trees import single

_PITCHES = {2: 0.3, 3: 0.55}  # by outputs: that of the tables, over the root of tolerance × radius
_MARGIN = 0.6  # of the radius: larger balls outside lose less, and take larger tables
_BYTES_PER_NODE = 30  # while a table is made


class Past(NamedTuple):
    """What a finer pass starts from."""

    cells: Cells
    hosts: Ints
    boxes: list[Floats]


def by_balls(
    budget: Budget, kinematics: Kinematics, detail: Detail, past: Past | None, *, inner: bool
) -> Working[tuple[RangeClaim, Known, Past]]:
    """The claim has no window and no volumes. The kernel raises if a joint is not rigid."""
    tolerance, margin = detail.finest * kinematics.radius, int(_MARGIN * kinematics.radius)
    joints = kinematics.joints(tolerance)
    motions = motions_of(
        budget.ev,
        kinematics.system,
        kinematics.problem.variables,
        kinematics.places,
        joints,
        kinematics.grid,
        kinematics.stand_in,
    )
    usual = math.sqrt(tolerance * kinematics.radius)
    pitch = int(np.clip(_PITCHES[kinematics.system.outputs] * usual, LEAST_PITCH, MOST_PITCH))
    if max(table_sizes(motions, pitch, margin)) * _BYTES_PER_NODE > budget.memory_limit:
        raise Spent("memory")
    table = last_table(budget.ev, motions, pitch, margin)
    yield BUSY

    def tolerances(cells: Cells) -> Floats:
        return detail.shares(kinematics.grid, cells) * kinematics.radius

    around = surroundings_of(budget, motions[-1], table, margin)
    past = past or _no_past(kinematics.system.outputs)
    store, old_hosts = _restored(budget, kinematics, motions, past) if inner else (None, past.hosts)
    job = Job(around, store, tolerances, kinematics.radius, (past.cells, old_hosts))
    cells, outer, reached = yield from carve(budget, job)

    used, owners = np.unique(np.append(reached.hosts, NO_HOST), return_inverse=True)
    hosts, owners = [store.hosts[i] for i in used[1:]] if store else [], owners[:-1] - 1
    boxes = np.reshape([host.knots for host in hosts], (-1, len(joints), 2))
    outside = _balls(outer, Bites.of(outer, Cubes.of(cells)).some)
    inside = _balls(outer, np.zeros(len(owners), dtype=bool))  # hosts take their place
    mechanism = Mechanism(kinematics.places, joints, pitch, margin, outside, inside, boxes, ())
    mechanism = evolve(mechanism, stand_in=kinematics.stand_in, cell_hosts=owners if hosts else ())
    cuts = Cuts(TOP - cells.levels, reached.normals.T, 0.0)
    outputs = tuple(range(kinematics.system.outputs))
    claim = RangeClaim(
        outputs, (), 0.0, INF, kinematics.grid, single(Rule.PIECE), (), cuts, (), mechanism
    )
    known = known_by(Layout(kinematics.grid, cells, reached.normals), mechanism, reached.doubted)
    return claim, known, Past(cells, owners, [host.box for host in hosts]) if inner else past


def _restored(
    budget: Budget, kinematics: Kinematics, motions: list[Motion], past: Past
) -> tuple[Store, Ints]:
    """The past boxes on the new knots, and the hosts of the past cells among them."""
    made = list(budget.map(host_of, [(motions, box) for box in past.boxes]))
    hosts, numbers = [x for x in made if x], np.full(len(made) + 1, NO_HOST)  # the last stays so
    numbers[np.flatnonzero([x is not None for x in made])] = np.arange(len(hosts))
    arm = arm_of(budget.rng, motions, kinematics.radius)
    return Store(kinematics, motions, arm, hosts), numbers[past.hosts]


def _no_past(r: int) -> Past:
    return Past(cells_of(np.zeros(1, dtype=np.int64), r), np.array([NO_HOST]), [])


def _balls(spheres: Spheres, used: Bools) -> Balls:
    """Each of those that are used, once."""
    table = np.vstack(spheres)[:, used].T.astype(np.int64)
    distinct, positions = np.unique(table, axis=0, return_inverse=True)
    uses = np.full(len(used), -1)
    uses[used] = positions.ravel()
    return Balls(distinct[:, :-1], distinct[:, -1], uses)
