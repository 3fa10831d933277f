"""From the text of a saved table to its rows of cells."""

import re
from itertools import accumulate, islice, pairwise

from attrs import frozen

from verirange.base import quotas
from verirange.base.errors import InputError

_MARGIN = 100
"""Lines, and cells of a line, that a table may have beside those of the matrix."""

_MOST = quotas.MATRIX_SIDE + _MARGIN
_LINE_LENGTH = _MOST * 2 * quotas.DIGITS
_SEPARATORS = ";\t|, "  # the later, the more often it is also found inside a cell
_FILLER = _SEPARATORS + "\xa0"
_LINE = re.compile(r"^.*?[^\s,;].*", re.MULTILINE)
_COMMENT = re.compile(r"\s*(# |```)")
_BRACKETED = r"\[[^\[\]]*\]"
_INTERVAL = re.compile(r"\[[^\[\]\d]*+\d[^\[\]]*+\]")
_OPENING = r'(?<![^\s,;|])"(?:[^"]|"")*+'  # a quote within a cell, as in 5" pipe, opens nothing
_GROUP = re.compile(rf'{_OPENING}"|{_BRACKETED}')
_GROUP_OR_OPENING = re.compile(rf'{_OPENING}"|{_BRACKETED}|(?P<open>{_OPENING}$)')
_CLOSING = re.compile(r'(?:[^"]|"")*+"')
_NUMERAL = re.compile(r"[-+]?(?:\d[\d.,/]*|[.,]\d+)(?:[eE][-+]?\d+)?")


@frozen
class Cell:
    line: int
    position: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.line}, cell {self.position}"


def table_of(text: str) -> tuple[list[list[Cell]], str]:
    """The rows that are neither empty nor a comment, and the separator between their cells."""
    records = _records(_lines(text))
    separator = _separator([record for _, record in records])
    rows = (_split(number, record, separator) for number, record in records)
    return [row for row in rows if row], separator


def numeral_words(text: str) -> list[bool]:
    """For each word of a text, whatever separates them, whether it looks like an entry."""
    words = re.findall(rf'[^\s"{_FILLER}]+', _INTERVAL.sub("0", text))
    return [_is_numeral(word) for word in words]


def _is_numeral(masked: str) -> bool:
    return bool(_NUMERAL.fullmatch(masked.strip()))


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that are not empty."""
    found = list(islice(_LINE.finditer(text), _MOST + 1))
    if len(found) > _MOST:
        raise InputError(f"a matrix may have at most {quotas.MATRIX_SIDE} rows")
    starts = [0, *(match.start() for match in found)]
    numbers = accumulate(text.count("\n", *span) for span in pairwise(starts))
    lines = [(number + 1, match[0]) for number, match in zip(numbers, found, strict=True)]
    for number, line in lines:
        if len(line) > _LINE_LENGTH:
            raise InputError(f"line {number} is longer than {_LINE_LENGTH:,} characters")
    return lines


def _records(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The lines that are no comment, joined where a quoted cell holds a line break."""
    records, remaining = [], iter(lines)
    for first, line in remaining:
        if _COMMENT.match(line):
            continue
        parts, number, rest = [line], first, line
        while (opened := _left_open(number, rest)) is not None:
            cell = [opened]
            for last, line in remaining:
                parts.append(line)
                closing = _CLOSING.match(line)
                cell.append(closing[0] if closing else line)
                if closing:
                    rest = line[closing.end() :]
                    _require_one_cell(number, last, cell, rest)
                    number = last
                    break
            else:
                raise InputError(f"line {number}: a quotation mark is never closed")
        records.append((first, " ".join(parts)))
    return [(number, record) for number, record in records if record.strip(_FILLER + '"')]


def _left_open(number: int, line: str) -> str | None:
    """The start of a quoted cell that goes on past the end of the line."""
    if line.count("[") + line.count('"') > 8 * _MOST:
        raise InputError(f"line {number}: a matrix may have at most {quotas.MATRIX_SIDE} columns")
    return next(filter(None, (group["open"] for group in _GROUP_OR_OPENING.finditer(line))), None)


def _require_one_cell(first: int, last: int, parts: list[str], rest: str) -> None:
    """Two stray quotation marks must not swallow the rows between them."""
    holds_row = any(all(pair) for part in parts for pair in pairwise(numeral_words(part)))
    if holds_row or rest[:1] not in _FILLER:
        raise InputError(
            f"line {first}: the quotation mark is not closed until line {last}, which may hide "
            "rows; close it, or take the line break out of the cell"
        )


def _masked(line: str) -> str:
    """The line with whatever is quoted or bracketed blotted out."""
    return _GROUP.sub(lambda group: "0" * len(group[0]), line)


def _separator(lines: list[str]) -> str:
    """The one that Excel's first line declares, or that sets off most entries in the last row."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0])):
        return declared[1]
    last = next((line for line in reversed(lines) if any(numeral_words(line))), "")
    last = re.sub(r",[ \t]+", ",", _masked(last).strip(_FILLER))
    present = [mark for mark in _SEPARATORS if mark in last]
    entries = {mark: sum(map(_is_numeral, last.split(mark))) for mark in present}
    likely = [mark for mark in present if entries[mark]]
    if signs := [mark for mark in likely if mark != " "]:
        return max(signs, key=entries.__getitem__)
    return [*likely, *present, ","][0]


def _split(number: int, line: str, separator: str) -> list[Cell]:
    """The cells of a line, up to the last that is not empty."""
    line = " ".join(line.split()) if separator == " " else line.rstrip(separator + " \t")
    if _masked(line).count(separator) >= _MOST:
        raise InputError(f"line {number}: a matrix may have at most {quotas.MATRIX_SIDE} columns")
    cells, start = [], 0
    for position, part in enumerate(_masked(line).split(separator), 1):
        text = line[start : start + len(part)].strip()
        if len(text) > 1 and text[0] == text[-1] == '"':
            text = text[1:-1].replace('""', '"').strip()
        cells.append(Cell(number, position, text))
        start += len(part) + 1
    while cells and not cells[-1].text:
        cells.pop()
    return cells
