"""One pass over a mechanism, in some detail: its claim, and what that says of its range."""

import math

import numpy as np

from verirange.base.arrays import Bools, Floats, Ints
from verirange.kernel.claims import Balls, Cuts, Mechanism, RangeClaim, Rule
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.geometry.cells import TOP, Cells
from verirange.kernel.geometry.sides import Layout
from verirange.kernel.mechanisms.balls import known_by
from verirange.kernel.mechanisms.clearances import LEAST_PITCH, MOST_PITCH, last_table, table_sizes
from verirange.kernel.mechanisms.joints import motions_of
from verirange.kernel.stages.chain import Known
from verirange.search.budget import Budget, Spent
from verirange.search.cells.shares import whole_normals
from verirange.search.mechanisms.boxes import poses_of
from verirange.search.mechanisms.carving import Job, carve, normals_of
from verirange.search.mechanisms.inside import Store
from verirange.search.mechanisms.kinematics import Kinematics
from verirange.search.mechanisms.outside import surroundings_of
from verirange.search.mechanisms.spheres import Spheres
from verirange.search.scheduler import BUSY, Working
from verirange.search.stages.detail import Detail
from verirange.search.trees import single

_PITCH = 0.55  # the tables' pitch is this × the root of the tolerance × the radius
_MARGIN = 0.6  # of the radius: larger balls outside lose less, and take larger tables
_BYTES_PER_NODE = 30  # while a table is made


def by_balls(
    budget: Budget, kinematics: Kinematics, detail: Detail, *, inner: bool
) -> Working[tuple[RangeClaim, Known]]:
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
    pitch = int(np.clip(_PITCH * math.sqrt(tolerance * kinematics.radius), LEAST_PITCH, MOST_PITCH))
    if max(table_sizes(motions, pitch, margin)) * _BYTES_PER_NODE > budget.memory_limit:
        raise Spent("memory")
    table = last_table(budget.ev, motions, pitch, margin)
    yield BUSY

    def tolerances(cells: Cells) -> Floats:
        return detail.shares(kinematics.grid, cells) * kinematics.radius

    around = surroundings_of(budget, motions[-1], table, margin)
    store = Store(poses_of(budget.rng, kinematics), motions, [], [], []) if inner else None
    carved = yield from carve(budget, Job(around, store, tolerances, kinematics.radius))
    outer_bites, inner_bites = carved.bites
    outside, _ = _balls(carved.outer, outer_bites.some)
    inside, hosts = _balls(carved.inner, inner_bites.some)
    used, hosts = np.unique(hosts, return_inverse=True)
    boxes = np.reshape(store.boxes if store else [], (-1, len(joints), 2))[used]
    balls = outside, inside, boxes, hosts
    mechanism = Mechanism(kinematics.places, joints, pitch, margin, *balls, kinematics.stand_in)

    layout = Layout(
        kinematics.grid, carved.cells, whole_normals(normals_of(outer_bites, inner_bites))
    )
    cuts = Cuts(TOP - carved.cells.levels, layout.normals.T, 0.0)
    outputs = tuple(range(kinematics.system.outputs))
    claim = RangeClaim(
        outputs, (), 0.0, INF, kinematics.grid, single(Rule.PIECE), (), cuts, (), mechanism
    )
    return claim, known_by(layout, mechanism)


def _balls(spheres: Spheres, used: Bools) -> tuple[Balls, Ints]:
    """Each of those that are used, once; and their hosts."""
    table = np.vstack(spheres)[:, used].T.astype(np.int64)
    distinct, positions = np.unique(table, axis=0, return_inverse=True)
    uses = np.full(len(used), -1)
    uses[used] = positions.ravel()
    *centres, radii, hosts = distinct.T
    return Balls(np.transpose(centres), radii, uses), hosts
