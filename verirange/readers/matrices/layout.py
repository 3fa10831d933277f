"""Where the entries stand in a saved table, among its headings, row labels, notes and margins.

Only words are ever dropped, and what a heading calls a label or a note. Anything else that starts
like a number is an entry, however badly it is typed.
"""

import re
from itertools import groupby

from verirange.base.errors import InputError
from verirange.readers.matrices.cells import Cell, numeral_words, table_of
from verirange.readers.matrices.entries import shown

_NO_WORD = re.compile(
    r"[\s\"'\[(<>=~≈±$€£+-]*(?:[\d∞]|[.,]\d|(?:nan|inf|infinity|pi|π|n/?a|null|none)$)"
    r"|[a-z]\d*[.,]\d|\[.*[,;]|#\S+[!?]$|#n/a$|##|[-?.\[\] ]{1,9}$",
    re.IGNORECASE,
)
_FORMULA = re.compile(r"[-+=]|.*[*^]|\w+\(.*\)$|.$")
_INDEX_NAMES = ("", "#", "id", "index", "no", "no.", "nr", "row", "unnamed: 0")
_LABEL_NAMES = ("name", "label", "row")
_NOTE_NAMES = re.compile(
    r"(?:name|label|note|remark|comment|description|unit|source|status|output)s?", re.IGNORECASE
)
_SUMS = ("total", "totals", "sum")


def entries(text: str) -> tuple[list[list[Cell]], str]:
    """The cells that hold the matrix, as a rectangle, and the separator between them."""
    table, separator = table_of(text)
    start = next((k for k, row in enumerate(table) if not _is_heading(row, table[-1])), None)
    if start is None:
        raise InputError("there is no row of numbers")
    if _is_numbering(table[start:]):
        start += 1
    header, rows = table[start - 1] if start else [], table[start:]
    margin = min(next(k for k, cell in enumerate(row) if cell.text) for row in rows)
    header, rows = _without_notes(header[margin:], [row[margin:] for row in rows])
    for row in rows:
        if len(row) != len(rows[0]):
            raise InputError(
                f"line {row[0].line} has {len(row)} cell(s), but line {rows[0][0].line} has "
                f"{len(rows[0])}; fill every cell, use one separator, and start a note with '# '"
            )
    labelled = _has_labels(header, rows)
    if len(header) > 1 and len(header) not in (len(rows[0]), len(rows[0]) - labelled):
        raise InputError(
            f"line {header[0].line} names {len(header)} columns, but line {rows[0][0].line} has "
            f"{len(rows[0])} cells; quote numbers with decimal commas, or start a title with '# '"
        )
    first = _first_entry(header, rows) if labelled else 0
    if len(header) > 1:
        _refuse_sum(header[-1], "column")
    if len(header) == len(rows[0]) > 1:
        for column in range(first, len(header)):
            _refuse_index(header[column], [row[column].text for row in rows])
    return [row[first:] for row in rows], separator


def _first_entry(header: list[Cell], rows: list[list[Cell]]) -> int:
    """The column after the labels, and after any headed columns of text beside them."""
    last = min(len(header), len(rows[0]) - 1)
    return next((k for k in range(1, last) if not _is_notes(header, rows, k)), max(last, 1))


def _is_word(text: str) -> bool:
    return bool(text) and not _NO_WORD.match(text)


def _is_heading(row: list[Cell], last: list[Cell]) -> bool:
    """Whether the row is all words, or a title such as "3x3 Jacobian" above a wider table."""
    filled = [cell.text for cell in row if cell.text]
    width = sum(not _is_word(cell.text) for cell in last if cell.text)
    if any(_longest_run(text) >= max(2, width - 1) for text in filled):
        return False  # a row typed with another separator
    if len(filled) == 1 and len(last) > 1 and re.search(r"\s[^\W\d]{3}", filled[0]):
        return True
    if len(last) == 1 and re.fullmatch(r"\D\d+", filled[0]):
        return False  # with no cell beside it, a name such as x2 may as well be a mistyped number
    return all(map(_is_word, filled))


def _longest_run(text: str) -> int:
    """How many numbers or intervals follow each other in a text."""
    runs = (len(list(run)) for numeral, run in groupby(numeral_words(text)) if numeral)
    return max(runs, default=0)


def _counts(texts: list[str], first: int) -> bool:
    return texts == [str(first + k) for k in range(len(texts))]


def _is_numbering(rows: list[list[Cell]]) -> bool:
    """Whether the first row numbers the columns above labelled rows, and has no label itself."""
    (corner, *names), labels = [cell.text for cell in rows[0]], [row[0].text for row in rows[1:]]
    if corner.lower() not in ("", *_LABEL_NAMES) or not labels or not names:
        return False
    if all(map(_is_word, labels)):
        return _counts(names, 0) or _counts(names, 1)
    return len(names) > 1 and _counts(names, 0) and _counts(labels, 0)


def _without_notes(
    header: list[Cell], rows: list[list[Cell]]
) -> tuple[list[Cell], list[list[Cell]]]:
    """The table less the columns of labels or notes at its right."""
    width = max(map(len, [header, *rows]))
    while width > 1 and _is_notes(header, rows, width - 1):
        width -= 1
        for cell in rows[-1][width : width + 1]:
            _refuse_sum(cell, "row")
        header, rows = header[:width], [row[:width] for row in rows]
    return header, rows


def _is_notes(header: list[Cell], rows: list[list[Cell]], column: int) -> bool:
    """Whether a column is surely text, and not entries that are mistyped, missing or formulas."""
    texts = [row[column].text for row in rows if column < len(row) and row[column].text]
    if column < len(header) and _is_called_text(header[column], texts):
        return True
    words = all(_is_word(text) and not _FORMULA.match(text) for text in texts)
    return words and len(texts) == len(rows) > 1


def _is_called_text(heading: Cell, texts: list[str]) -> bool:
    """Whether a column is headed as labels or notes, and has no cell that is an entry."""
    has_entry = any(numeral_words(text) == [True] for text in texts)
    return bool(_NOTE_NAMES.fullmatch(heading.text)) and not has_entry


def _refuse_index(heading: Cell, texts: list[str]) -> None:
    """Distinct whole numbers under 'id' or the like may name the rows, in whatever order."""
    distinct = len(set(texts)) == len(texts) and all(map(str.isdigit, texts))
    if distinct and heading.text.lower() in (*_INDEX_NAMES, *_LABEL_NAMES):
        raise InputError(
            f"{heading.place}: the column under {shown(heading.text)} may number the rows or be "
            "part of the matrix; remove it, or give it another heading"
        )


def _refuse_sum(name: Cell, kind: str) -> None:
    if name.text.lower() in _SUMS:
        raise InputError(
            f"{name.place}: {shown(name.text)} may be a {kind} of the matrix or a sum of its "
            f"{kind}s; rename it or remove the {kind}"
        )


def _has_labels(header: list[Cell], rows: list[list[Cell]]) -> bool:
    """Whether the first column names the rows: in words, under 'name', or counting under 'id'."""
    labels, width = [row[0].text for row in rows], len(rows[0])
    if width == 1:
        return False
    index = len(header) == width and header[0].text.lower() in _INDEX_NAMES
    named = len(header) == width and _is_called_text(header[0], labels)
    if not (named or all(map(_is_word, labels))):
        return index and (_counts(labels, 0) or _counts(labels, 1))
    if len(rows) == 1 and not (index or named or 1 < len(header) == width - 1):
        raise InputError(
            f"{rows[0][0].place}: {shown(labels[0])} may be a label or a mistyped number; "
            "remove it or correct it"
        )
    _refuse_sum(rows[-1][0], "row")
    return True
