import itertools
from fractions import Fraction as F

import pytest
from attrs import evolve
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from verirange.base import quotas
from verirange.base.errors import InvalidCertificate
from verirange.kernel.rules.matrices import RULES, RankClaim, check_rank
from verirange.model.matrix import IntervalMatrix
from verirange.readers.matrices.file import matrix_of

BOTH = RankClaim((0, 1), (0, 1), cover_rows=(0, 1), cover_columns=())
NONE = RankClaim((), (), (), ())
EYE = matrix_of([[1, 0], [0, 1]])
H = evolve(BOTH, rule="h-matrix", scaling=(F(1), F(1)))
SPECTRAL = evolve(H, rule="spectral", inverse=EYE.lo)
BY_COLUMNS = evolve(BOTH, rule="dominant-columns")
HUGE = F(2**quotas.CONSTANT_BITS)
DIAGONAL = evolve(SPECTRAL, inverse=((F(1, 2), F(0)), (F(0), F(1, 4))))
TURN = evolve(SPECTRAL, inverse=((F(1, 2), F(-1, 2)), (F(1, 2), F(1, 2))))


def turn(radius):
    return [[(x - radius, x + radius) for x in row] for row in ([1, 1], [-1, 1])]


@pytest.mark.parametrize(
    ("entries", "claim"),
    [
        ([[(2, 3), (-1, 1)], [3, (-5, -4)]], BOTH),
        ([[(2, 3), 3], [(-1, 1), (-5, -4)]], BY_COLUMNS),
        ([[0, 1], [1, 0]], evolve(BOTH, columns=(1, 0))),
        ([[1, 2], [1, 3]], evolve(H, scaling=(F(5), F(2)))),
        (turn(F(49, 100)), TURN),
        ([[1, (-9, 9)], [0, 1]], evolve(SPECTRAL, scaling=(F(10), F(1)))),
        ([[1, 1], [1, (0, 1)]], RankClaim((0,), (0,), (0,), (0,))),
        *[([[(-1, 0)]], evolve(NONE, rule=rule)) for rule in RULES],
    ],
)
def test_true_claims_are_accepted(entries, claim):
    assert check_rank(matrix_of(entries), claim) is None


@pytest.mark.parametrize(
    ("entries", "claim", "message"),
    [
        ([[2, 1], [1, 1]], BOTH, "dominant-rows, row 1: .* 1 is not below 1"),
        ([[2, (-2, 1)], [0, 1]], BOTH, "row 0: .* 2 is not below 2"),
        ([[(1, 9), 1], [0, 1]], BOTH, "row 0"),
        ([[(-1, 9), 0], [0, 1]], BOTH, "row 0"),
        ([[2, 1], [3, 4]], BY_COLUMNS, "dominant-columns, column 0: .* 3 is not below 2"),
        ([[2, 0], [(-3, 3), 4]], BY_COLUMNS, "column 0"),
        ([[1, 2], [1, 3]], evolve(H, scaling=(F(3), F(1))), "h-matrix, row 1"),
        (turn(F(1, 2)), TURN, "spectral, row 0 of R: .* 1 is not below 1"),
        ([[1, 0], [0, 0]], SPECTRAL, "spectral, row 1"),
        ([[1, 1], [1, 1]], SPECTRAL, "spectral, row 0"),
        ([[(-3, 1), 0], [0, 1]], evolve(SPECTRAL, inverse=((F(-1), F(0)), EYE.lo[1])), "row 0"),
        ([[2, 3], [0, 4]], DIAGONAL, "row 0 of R: .* 1.5 is not below 1"),
        ([[2, (-3, 3)], [0, 4]], DIAGONAL, "row 0 of R: .* 1.5 is not below 1"),
        ([[0, (1, 2)]], NONE, r"cover: entry \(0, 1\)"),
        ([[0], [(-2, -1)]], NONE, r"cover: entry \(1, 0\)"),
        ([[F(1, 10**9000), 10**9000], [0, 1]], BOTH, "is not below 1E-9000"),
    ],
)
def test_a_failed_inequality_is_named(entries, claim, message):
    with pytest.raises(InvalidCertificate, match=message):
        check_rank(matrix_of(entries), claim)


@pytest.mark.parametrize("field", ["rows", "columns", "cover_rows", "cover_columns"])
@pytest.mark.parametrize(
    ("indices", "message"),
    [((0, -1), "from 0"), ((0, 2), "from 0"), ((0, 10**5000), "from 0"), ((1, 1), "distinct")],
    ids=["negative", "past the end", "huge", "repeated"],
)
def test_bad_indices(field, indices, message):
    with pytest.raises(InvalidCertificate, match=message):
        check_rank(EYE, evolve(BOTH, **{field: indices}))


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (evolve(BOTH, columns=(0,)), "square"),
        (evolve(BOTH, rule="trust me"), "rule must be"),
        (evolve(BOTH, scaling=H.scaling), "v must have 0"),
        (evolve(H, scaling=()), "v must have 2"),
        (evolve(H, scaling=(F(1), F(0))), "positive"),
        (evolve(SPECTRAL, scaling=(F(-1), F(-1))), "positive"),
        (evolve(H, inverse=EYE.lo), "R must be 0×0"),
        (evolve(SPECTRAL, inverse=EYE.lo[:1]), "R must be 2×2"),
        (evolve(SPECTRAL, inverse=(EYE.lo[0], (F(1),))), "R must be 2×2"),
        (evolve(H, scaling=(HUGE, F(1))), "in v are too long"),
        (evolve(SPECTRAL, inverse=((F(1), 1 / HUGE), EYE.lo[1])), "in R are too long"),
    ],
)
def test_bad_witnesses(claim, message):
    with pytest.raises(InvalidCertificate, match=message):
        check_rank(EYE, claim)


WIDE = ((F(0),) * (quotas.MATRIX_SIDE + 1),)
COPRIME = ((F(1, 2**30_000), F(1, 3**20_000)),)


@pytest.mark.parametrize(
    ("lo", "hi", "message"),
    [
        ((), (), "not 0×0"),
        (((),), ((),), "not 1×0"),
        (WIDE, WIDE, "not 1×201"),
        (EYE.lo, EYE.hi[:1], "rectangular"),
        (EYE.lo, (EYE.hi[0], ()), "rectangular"),
        ((EYE.lo[0], ()), EYE.hi, "rectangular"),
        (((F(0),),), ((HUGE,),), "bits"),
        (COPRIME, COPRIME, "bits"),
        (((F(1),),), ((F(-1),),), "lower end"),
    ],
)
def test_bad_matrices(lo, hi, message):
    with pytest.raises(InvalidCertificate, match=message):
        check_rank(IntervalMatrix(lo, hi), NONE)


def tuples(items, size):
    return st.lists(items, min_size=size, max_size=size).map(tuple)


@st.composite
def cases(draw):
    """A 2×3 matrix, and a claim that is well formed but for at most one field."""
    number = st.integers(-4, 4).map(lambda n: F(n, 2))
    entry = number | tuples(number, 2).map(sorted)
    size, rule = draw(st.integers(1, 2)), draw(st.sampled_from(RULES))
    claim = RankClaim(
        tuple(draw(st.permutations(range(2)))[:size]),
        tuple(draw(st.permutations(range(3)))[:size]),
        (0, 1),
        (),
        rule,
        draw(tuples(st.integers(1, 3).map(F), size if rule in RULES[2:] else 0)),
        draw(tuples(tuples(number, size), size if rule == "spectral" else 0)),
    )
    indices = st.lists(st.integers(-1, 3), max_size=3).map(tuple)
    numbers = st.lists(number, max_size=3).map(tuple)
    fields = dict.fromkeys(["rows", "columns", "cover_rows", "cover_columns"], indices)
    fields |= {"scaling": numbers, "inverse": st.lists(numbers, max_size=3).map(tuple)}
    if field := draw(st.none() | st.sampled_from(list(fields))):
        claim = evolve(claim, **{field: draw(fields[field])})
    return matrix_of(draw(tuples(tuples(entry, 3), 2))), claim


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(cases())
def test_whatever_is_accepted_is_true(case):
    matrix, claim = case
    try:
        check_rank(matrix, claim)
    except InvalidCertificate:
        return
    # A determinant is linear in each entry, so its extremes are at the corners.
    ends = [(matrix.lo[i][j], matrix.hi[i][j]) for i in claim.rows for j in claim.columns]
    determinants = [
        fmpq_mat(claim.rank, claim.rank, [fmpq(*x.as_integer_ratio()) for x in corner]).det()
        for corner in itertools.product(*ends)
    ]
    assert min(determinants) > 0 or max(determinants) < 0
    nearest_zero = [
        [int(2 * min(max(lo, 0), hi)) for lo, hi in zip(*row, strict=True)]
        for row in zip(matrix.lo, matrix.hi, strict=True)
    ]
    assert fmpq_mat(nearest_zero).rank() <= claim.upper_bound
