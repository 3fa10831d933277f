"""Results as Markdown, and their places in the manual."""

import re
from collections.abc import Sequence
from pathlib import Path

MANUAL = Path(__file__).parents[1] / "docs"

_ROWS = r"(?:^\|.*\n)+"


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))
    return "\n".join([f"### {title}", "", *lines, ""])


def place(name: str, markdown: str, manual: Path = MANUAL) -> None:
    """Put a table, less its title, in place of the one under the line <!-- table: NAME -->."""
    marked = re.compile(rf"^<!-- table: {re.escape(name)} -->\n\n({_ROWS})", re.MULTILINE)
    pages = {page: page.read_text("utf-8") for page in manual.glob("*.md")}
    places = [(page, found) for page, text in pages.items() for found in marked.finditer(text)]
    if len(places) != 1:
        raise LookupError(f"{manual} marks {len(places)} tables as {name!r}, and should mark one")
    [(page, old)] = places
    [new] = re.findall(_ROWS, markdown, re.MULTILINE)
    text = pages[page]
    page.write_text(text[: old.start(1)] + new + text[old.end(1) :], "utf-8", newline="\n")
