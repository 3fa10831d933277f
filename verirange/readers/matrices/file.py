"""An interval matrix from a CSV file or from Python values."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from verirange.base import quotas
from verirange.base.errors import InputError
from verirange.base.messages import at
from verirange.files.reading import read_text
from verirange.model.graph import bits
from verirange.model.matrix import IntervalMatrix
from verirange.readers.matrices.cells import Cell
from verirange.readers.matrices.entries import Ends, ends_of, numerals, plain, shown, spelled
from verirange.readers.matrices.layout import entries

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_matrix(path: str | PathLike[str]) -> IntervalMatrix:
    """The matrix in a file whose cells are numbers or "[lo, hi]". Decimals are exact."""
    return parse_matrix(read_text(path), str(path))


def parse_matrix(text: str, source: str) -> IntervalMatrix:
    with at(source):
        rows, separator = entries(plain(text))
        _check_size(len(rows), len(rows[0]))
        written = {cell: _numerals(cell) for row in rows for cell in row}
        _check_decimal_marks(written, separator)
        values, size = dict[Cell, Ends](), 0
        for cell, parts in written.items():
            values[cell] = _spelled(cell, parts)
            if (size := size + max(map(bits, values[cell]))) > 8 * quotas.FILE_BYTES:
                raise InputError(
                    f"{cell.place}: the numbers up to here are too long, taken together"
                )
        return _matrix([[values[cell] for cell in row] for row in rows])


def matrix_of(value: object) -> IntervalMatrix:
    """From an array, (rows, columns) or (rows, columns, 2), or from lists of numbers and pairs."""
    if isinstance(value, IntervalMatrix):
        if flaw := value.flaw():
            raise InputError(flaw)
        return value
    rows = [_items(row, f"row {i}") for i, row in enumerate(_items(value, "a matrix"))]
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"row {i} has {len(row)} entries, but row 0 has {len(rows[0])}")
    return _matrix([[_entry(i, j, x) for j, x in enumerate(row)] for i, row in enumerate(rows)])


def _numerals(cell: Cell) -> list[str]:
    with at(cell.place):
        if not cell.text:
            raise InputError("the cell is empty; write 0 if that is meant")
        return numerals(cell.text)


def _spelled(cell: Cell, parts: list[str]) -> Ends:
    with at(cell.place):
        return spelled(parts)


def _entry(i: int, j: int, value: object) -> Ends:
    with at(f"entry ({i}, {j})"):
        return ends_of(value)


def _check_decimal_marks(written: Mapping[Cell, list[str]], separator: str) -> None:
    """A file has one decimal mark. If it is not the separator's usual one, 1.234 cannot show it."""
    points, commas = (
        [(cell, part) for cell, parts in written.items() for part in parts if mark in part]
        for mark in ".,"
    )
    if points and commas:
        (cell, part), (other, usual) = (marked[0] for marked in sorted((commas, points), key=len))
        raise InputError(
            f"{cell.place}: {shown(part)} does not go with {shown(usual)} in {other.place}; "
            "use one decimal mark, and no thousands separators"
        )
    unusual = points if separator == ";" else commas
    if unusual and all(_THOUSANDS.fullmatch(part) for _, part in unusual):
        cell, part = unusual[0]
        raise InputError(
            f"{cell.place}: {shown(part)} may be a decimal or have a thousands separator; "
            f"write {part}0 or {re.sub('[.,]', '', part)}"
        )


def _items(value: object, what: str) -> Sequence[object]:
    if hasattr(value, "__array__"):
        array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
        value = list(array[: quotas.MATRIX_SIDE + 1]) if array.ndim else None
    if not isinstance(value, Sequence) or isinstance(value, str | bytes):
        raise InputError(f"{what} must be a list; write a matrix as [[1, (2, 3)], [4, 5]]")
    _check_size(len(value))
    return value


def _check_size(*sides: int) -> None:
    if max(sides) > quotas.MATRIX_SIDE:
        raise InputError(f"a matrix may have at most {quotas.MATRIX_SIDE} rows and columns")


def _matrix(rows: Sequence[Sequence[Ends]]) -> IntervalMatrix:
    lo, hi = (tuple(tuple(ends[side] for ends in row) for row in rows) for side in (0, 1))
    return matrix_of(IntervalMatrix(lo, hi))
