"""Where the entries stand in a saved table: its separator, headings, row labels and margins.

Only words are ever dropped. What starts like a number is an entry, however badly it is typed.
"""

import re
from itertools import accumulate, islice, pairwise

from attrs import frozen

from verirange import quotas
from verirange.errors import InputError
from verirange.model.matrix_entries import shown

_MARGIN = 100
"""Lines, and cells of a line, that a table may have beside those of the matrix."""

_LINE_LENGTH = (quotas.MATRIX_SIDE + _MARGIN) * 2 * quotas.DIGITS
_FILLER = ",;| \t\xa0"
_LINE = re.compile(r"^.*?[^\s,;\"].*", re.MULTILINE)
_GROUP = re.compile(r'"[^"]*"|\[[^\[\]]*\]')
_NO_WORD = re.compile(
    r"[\s\"'\[(<>=~≈±$€£+-]*(?:[\d∞]|[.,]\d|(?:nan|inf|infinity|pi|π|n/?a|null|none)$)"
    r"|[a-z]\d*[.,]\d|\[.*[,;]|#\S+[!?]$|#n/a$|##|[-?.\[\] ]{1,9}$",
    re.IGNORECASE,
)
_INDEX_NAMES = ("", "#", "id", "index", "no", "no.", "nr", "row", "unnamed: 0")


@frozen
class Cell:
    line: int
    position: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.line}, cell {self.position}"


def entries(text: str) -> tuple[list[list[Cell]], str]:
    """The cells that hold the matrix, as a rectangle, and the separator between them."""
    lines = _lines(text)
    separator = _separator([line for _, line in lines])
    table = [row for number, line in lines if (row := _split(number, line, separator))]
    start = next((k for k, row in enumerate(table) if not _is_heading(row, table[-1])), None)
    if start is None:
        raise InputError("there is no row of numbers")
    if _is_numbering(table[start:]):
        start += 1
    header, rows = table[start - 1] if start else [], table[start:]
    margin = min(next(k for k, cell in enumerate(row) if cell.text) for row in rows)
    header, rows = header[margin:], [row[margin:] for row in rows]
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
    return [row[labelled:] for row in rows], separator


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that are neither empty nor a comment."""
    found = list(islice(_LINE.finditer(text), quotas.MATRIX_SIDE + _MARGIN + 1))
    if len(found) > quotas.MATRIX_SIDE + _MARGIN:
        raise InputError(f"a matrix may have at most {quotas.MATRIX_SIDE} rows")
    starts = [0, *(match.start() for match in found)]
    numbers = accumulate(text.count("\n", *span) for span in pairwise(starts))
    lines = [(number + 1, match[0]) for number, match in zip(numbers, found, strict=True)]
    for number, line in lines:
        if len(line) > _LINE_LENGTH:
            raise InputError(f"line {number} is longer than {_LINE_LENGTH:,} characters")
    return [(number, line) for number, line in lines if not re.match(r"\s*(# |```)", line)]


def _masked(line: str) -> str:
    """The line with whatever is quoted or bracketed blotted out."""
    return _GROUP.sub(lambda group: "0" * len(group[0]), line)


def _separator(lines: list[str]) -> str:
    """The one that Excel's first line declares, or that of the last line that ends in an entry."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0])):
        return declared[1]
    stripped = (_masked(line).strip(_FILLER) for line in reversed(lines))
    last = next((line for line in stripped if line[-1:].isdigit()), "")
    last = re.sub(r",[ \t]+", ",", last)
    return next((mark for mark in ";\t|, " if mark in last), ",")


def _split(number: int, line: str, separator: str) -> list[Cell]:
    """The cells of a line, up to the last that is not empty."""
    line = " ".join(line.split()) if separator == " " else line.rstrip(separator + " \t")
    most = quotas.MATRIX_SIDE + _MARGIN
    if line.count("[") + line.count('"') > 8 * most or _masked(line).count(separator) >= most:
        raise InputError(f"line {number}: a matrix may have at most {quotas.MATRIX_SIDE} columns")
    cells, start = [], 0
    for position, part in enumerate(_masked(line).split(separator), 1):
        text = line[start : start + len(part)].strip()
        if len(text) > 1 and text[0] == text[-1] == '"':
            text = text[1:-1].strip()
        cells.append(Cell(number, position, text))
        start += len(part) + 1
    while cells and not cells[-1].text:
        cells.pop()
    return cells


def _is_word(text: str) -> bool:
    return bool(text) and not _NO_WORD.match(text)


def _is_heading(row: list[Cell], last: list[Cell]) -> bool:
    """Whether the row is all words, or a title such as "3x3 Jacobian" above a wider table."""
    filled = [cell.text for cell in row if cell.text]
    if len(filled) == 1 and len(last) > 1:
        _, *rest = re.split(r"[\s,;]+", filled[0])
        if len(rest) >= max(2, len(last) - 1) and not any(map(_is_word, rest)):
            return False  # a row typed with another separator
        if re.search(r"\s[^\W\d]{3}", filled[0]):
            return True
    if len(last) == 1 and re.fullmatch(r"\D\d+", filled[0]):
        return False  # with no cell beside it, a name such as x2 may as well be a mistyped number
    return all(map(_is_word, filled))


def _counts(texts: list[str], first: int) -> bool:
    return texts == [str(first + k) for k in range(len(texts))]


def _is_numbering(rows: list[list[Cell]]) -> bool:
    """Whether the first row numbers the columns beside an empty corner, above labelled rows."""
    (corner, *names), labels = [cell.text for cell in rows[0]], [row[0].text for row in rows[1:]]
    if corner or not labels or not names:
        return False
    if all(map(_is_word, labels)):
        return _counts(names, 0) or _counts(names, 1)
    return len(names) > 1 and _counts(names, 0) and _counts(labels, 0)


def _has_labels(header: list[Cell], rows: list[list[Cell]]) -> bool:
    """Whether the first column names the rows: in words, or by counting under 'id' or the like."""
    labels, width = [row[0].text for row in rows], len(rows[0])
    if width == 1:
        return False
    index = len(header) == width and header[0].text.lower() in _INDEX_NAMES
    if not all(map(_is_word, labels)):
        return index and (_counts(labels, 0) or _counts(labels, 1))
    if len(rows) == 1 and not index and not 1 < len(header) == width - 1:
        raise InputError(
            f"{rows[0][0].place}: {shown(labels[0])} may be a label or a mistyped number; "
            "remove it or correct it"
        )
    if labels[-1].lower() in ("total", "totals", "sum"):
        raise InputError(
            f"{rows[-1][0].place}: {shown(labels[-1])} may be a row of the matrix or a sum of its "
            "rows; rename it or remove the line"
        )
    return True
