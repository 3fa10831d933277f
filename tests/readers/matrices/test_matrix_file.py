import contextlib
import csv
import io
from decimal import Decimal
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.files.reading import decode
from verirange.model.matrix import IntervalMatrix
from verirange.readers.matrices.file import matrix_of, parse_matrix, read_matrix

quick = settings(derandomize=True, deadline=None, database=None, max_examples=300)

FAULTS = Path(__file__).parents[2] / "faults"
CLEAN = '0.1,"[-2, 2.5]"\n-3,40\n'
MATRIX = IntervalMatrix(((F(1, 10), F(-2)), (F(-3), F(40))), ((F(1, 10), F(5, 2)), (F(-3), F(40))))
SPELLINGS = [
    CLEAN,
    "0.1, [-2, 2.5]\n-3, 40",
    "1/10,[-2,2.5]\n-3.,+4E1",
    ".1 [-2, 2.5]\n  -3    40\n",
    "0.1\t[-2, 2.5]\n-3\t40\n",
    "0.1,\t[-2, 2.5]\n-3,\t40\t\n",
    "0,1;[-2; 2,5]\n-3;40\n",
    '0,1;"[-2, 2,5]"\n-3;40\n',
    '"0,1","[-2; 2,5]"\n"-3","40"\n',
    "sep=;\n0,1;[-2; 2,5]\n-3;40\n",
    "0.1,“[−2, 2.5]”\n–3,40\n",
    "\n,,,\n,0.1,[-2, 2.5],\n\n,-3,40,\n,,,\n",
    "Jacobian; run 3\n\nx1,x2\n[m],(kg)\n" + CLEAN,
    "2x2 Jacobian,\n" + CLEAN,
    "# 1,2\n" + CLEAN + "# the end\n",
    "```csv\n" + CLEAN + "```\n",
    "f1,0.1,[-2, 2.5]\nf2,-3,40\n",
    ",a,b\nf1,0.1,[-2, 2.5]\nf2,-3,40\n",
    "a,b\nf1,0.1,[-2, 2.5]\nf2,-3,40\n",
    ",1,2\nf1,0.1,[-2, 2.5]\nf2,-3,40\n",
    ",0,1\n0,0.1,[-2, 2.5]\n1,-3,40\n",
    '"","a","b"\n"1",0.1,[-2, 2.5]\n"2",-3,40\n',
    "name,1,2\nf1,0.1,[-2, 2.5]\nf2,-3,40\n",
    "name,a,b\n1st,0.1,[-2, 2.5]\n19 °C,-3,40\n",
    "name,unit,a,b\nf1,N,0.1,[-2, 2.5]\nf2,m,-3,40\n",
    '"force\nsecond line",0.1,"[-2, 2.5]"\nf2,-3,40\n',
    '"a\n(m)","b\n\n# c"\n' + CLEAN,
    '"the ""x"", 1st\n",0.1,"[-2,\n2.5]"\nf2,-3,40\n',
    'pipe 5",0.1,"[-2, 2.5]"\npipe 6",-3,40\n',
    '# a "stray quote\n' + CLEAN,
    '0,1;[-2; 2,5]\n-3;40\n""\n',
    "0.1,[-2, 2.5],force\n-3,40,torque\n",
    "0,1;[-2; 2,5];force\n-3;40;torque\n",
    "0.1 [-2, 2.5] force\n-3 40 torque\n",
    "a,b,name\n0.1,[-2, 2.5],x\n-3,40,y\n",
    "a,b,Notes\n0.1,[-2, 2.5],\n-3,40,2nd try; good\n",
    "a,b,Notes\n" + CLEAN,
    ',a,b,by,Remarks\nf1,0.1,[-2, 2.5],Ann,"one, two\nthree"\nf2,-3,40,Bo,\n',
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_spellings_of_one_matrix(text):
    assert parse_matrix(text, "m.csv") == MATRIX


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_saved_file(encoding, tmp_path):
    path = tmp_path / "m.csv"
    path.write_bytes(("Größe,é\n" + CLEAN).replace("\n", "\r\n").encode(encoding))
    assert read_matrix(path) == MATRIX


@pytest.mark.parametrize("name", ["line-break", "labels-last", "notes-column"])
def test_an_ordinary_file_keeps_every_row(name):
    rows = [[(4, 5), 1.5, (-1, 1)], [2.25, (-1, 1), (-7, -6)], [0.5, 1200.5, 3]]
    order = -1 if name == "labels-last" else 1
    assert read_matrix(FAULTS / f"{name}.csv") == matrix_of([row[::order] for row in rows])


@quick
@given(
    st.lists(st.text('ab ,;\n"#', max_size=6), min_size=6, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_labels_and_notes_as_a_spreadsheet_writes_them(texts, separator, quoting):
    rows, stream = [[1, 2], [3, 4], [5, 6]], io.StringIO()
    writer = csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerow(["name", "a", "b", "notes"])
    writer.writerows([f"f{texts[k]}", *row, texts[k + 3]] for k, row in enumerate(rows))
    assert parse_matrix(stream.getvalue(), "m.csv") == matrix_of(rows)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("7", [[7]]),
        ("1,5\n", [[1, 5]]),
        ("[1,5]", [[(1, 5)]]),
        ("Run 3\n1\n2\n", [[1], [2]]),
        (",a,b\nf,1,2\n", [[1, 2]]),
        ("1,250;2\n", [["1.25", 2]]),
        ("1.250;0.5\n", [["1.25", "0.5"]]),
        ("a,b\n1,5\n2,6\n", [[1, 5], [2, 6]]),
    ],
)
def test_small_tables(text, entries):
    assert parse_matrix(text, "m.csv") == matrix_of(entries)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of numbers"),
        ("a,b\n", "no row of numbers"),
        ("1,2x\n3,4", "line 1, cell 2: '2x' is not"),
        ("l,2\n3,4", "line 1, cell 1: 'l' is not"),
        ("1x,2y\n3,4", "line 1, cell 1"),
        ("nan,inf\n3,4", "line 1, cell 1"),
        ("#DIV/0!,#N/A\n3,4", "line 1, cell 1"),
        ("x2\n3", "line 1, cell 1"),
        ("O.5\n3", "line 1, cell 1"),
        ("[1, 2\n3", "line 1"),
        ("[a, b]\n3", "line 1"),
        ("1;2\n3,4", "line 1 has 1"),
        ("f;1;2\n3,4", "line 1 has 1"),
        ("f 1 2\n3,4", "line 1 has 1"),
        ("1,2\n\nx,y\n3,4", "line 3, cell 1"),
        ("1,2\n3,4\nthe end", "line 3 has 1"),
        ("1,,2", "line 1, cell 2: the cell is empty"),
        (",1,2\n1,3,4", "line 1, cell 1: the cell is empty"),
        ("x,2,3", "line 1, cell 1: 'x' may be a label"),
        ("f,1\ng,2\nTotal,3", "line 3, cell 1: 'Total' may be"),
        ("a,b\n1,5,2,5", "line 1 names 2 columns"),
        ("[2, 1]", "line 1, cell 1: the lower end is above"),
        ("[1,5,2]", "two clear ends"),
        ("1/0", "not a finite number"),
        ("1,5;2,5;1.000", "cell 3: '1.000' does not go with '1,5'"),
        ("1.250;3", "write 1.2500 or 1250"),
        ('"1,250",3', "write 1,2500 or 1250"),
        ("1,2;\n3,4;", "line 1, cell 2"),
        ('"f,1,2\ng,3,4', "line 1: a quotation mark is never closed"),
        ('"f,1,2\ng,3,4\nh",5,6\nk,7,8', "line 1: .* not closed until line 3"),
        ('"f,1\n"g",3\nh,5', "line 1: .* not closed until line 2"),
        ('"f\ng",1,2\nh,3,4x', "line 3, cell 3"),
        ("the force 1 2\nf,3,4\ng,5,6", "line 1 has 1"),
        ("1,2,x\n3,4,y", "line 1, cell 3"),
        ("1,sqrt(2)\n3,sqrt(5)", "line 1, cell 2"),
        ("1,2,ok\n3,4", "line 2 has 2"),
        ("1,two,2\n3,four,4", "line 1, cell 2"),
        ("a,source\n1,2\n3,4x", "line 3, cell 2"),
        ("1,2,force\n1,2,Total", "line 2, cell 3: 'Total' may be a row"),
        ("a,b,Total\n1,2,3\n4,5,9", "line 1, cell 3: 'Total' may be a column"),
        (",a,b\n3,1,2\n7,3,4", "line 1, cell 1: the column under '' may number the rows"),
        ("a,b,ID\n5,2,1\n3,4,2", "line 1, cell 3: the column under 'ID' may number the rows"),
    ],
)
def test_doubtful_text_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=r"^m\.csv: .*" + message):
        parse_matrix(text, "m.csv")


@pytest.mark.parametrize(
    ("piece", "times", "message"),
    [
        ("1\n", quotas.MATRIX_SIDE + 1, "at most 200"),
        ("1\n", 10**6, "at most 200"),
        ("1,", quotas.MATRIX_SIDE + 1, "at most 200"),
        ("1,", 10**5, "at most 200"),
        ("[", 10**5, "at most 200"),
        ("1", 10**6, "longer than"),
        ("1", quotas.DIGITS + 1, "at most 1000 digits"),
        ("1e999999999", 1, "exponent"),
    ],
)
def test_quotas(piece, times, message):
    with pytest.raises(InputError, match=message):
        parse_matrix(piece * times, "m.csv")


@quick
@given(
    st.binary()
    | st.text('019-+e/.,;\t\n "[]x#−').map(str.encode)
    | st.builds(lambda text, n: text.encode()[:n], st.sampled_from(SPELLINGS), st.integers(0, 60))
)
def test_any_bytes_give_a_matrix_or_our_own_error(data):
    with contextlib.suppress(InputError):
        assert parse_matrix(decode(data, "m.csv"), "m.csv").flaw() is None


@quick
@given(st.sampled_from(",;\t "), st.integers(0, 9), st.sampled_from('xO#"[](;,. '), st.booleans())
def test_one_typo_never_loses_the_first_row(separator, at, typo, replace):
    first, *others = (separator.join(row) for row in (["1.5", "-2", "30"], "456", "789"))
    with contextlib.suppress(InputError):
        text = "\n".join([first[:at] + typo + first[at + replace :], *others])
        assert parse_matrix(text, "m.csv").shape == (3, 3)


@pytest.mark.parametrize(
    "value",
    [
        MATRIX,
        [[F(1, 10), (-2, 2.5)], [-3, 40]],
        (("0.1", "[-2, 2.5]"), np.array([-3, 40])),
        [[Decimal("0.1"), np.array([-2, 2.5])], [np.float32(-3), ["40", np.int8(40)]]],
        np.stack([MATRIX.lo, MATRIX.hi], axis=-1),
    ],
)
def test_python_values(value):
    assert matrix_of(value) == MATRIX


def test_a_float_is_the_double_it_is():
    assert matrix_of(np.array([[0.1, 2]])).hi == ((F(0.1), F(2)),)
    assert matrix_of(np.array([[[0.1, 2]]])) == IntervalMatrix(((F(0.1),),), ((F(2),),))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (3, "a matrix must be a list"),
        ("m.csv", "a matrix must be a list"),
        (np.ones(3), "row 0 must be a list"),
        ([], "0×0"),
        ([[1, 2], [3]], "row 1 has 1"),
        ([[1, np.nan]], r"entry \(0, 1\): nan is not a finite"),
        ([[(0, np.inf)]], "not a finite"),
        ([[Decimal("1e999999999")]], "exponent"),
        ([[(2, 1)]], "lower end"),
        ([["1,5"]], "decimal point"),
        ([[1j]], "not complex"),
        ([[None]], "not NoneType"),
        ([[b"12"]], "not bytes"),
        (np.ones((2, 2, 3)), "3 items"),
        (np.ma.masked_array([[1.0]], [[True]]), "real number"),
        (np.broadcast_to(1.0, (10**6, 10**6)), "at most 200"),
        ([[2**quotas.CONSTANT_BITS]], "bits"),
    ],
)
def test_bad_python_values(value, message):
    with pytest.raises(InputError, match=message):
        matrix_of(value)


def test_many_long_numbers_are_refused_together():
    with pytest.raises(InputError, match="too long, taken together"):
        parse_matrix((",".join(["1e9999"] * 100) + "\n") * 100, "m.csv")
