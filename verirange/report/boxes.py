"""A range's boxes as a file for NumPy or for a spreadsheet."""

from __future__ import annotations

import csv
import io
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from verirange.files import TABLES, ending, replacing

if TYPE_CHECKING:
    from verirange.results import Range


def save_boxes(result: Range, path: str | PathLike[str]) -> None:
    suffix = ending(path, TABLES)
    sets = {"inner": result.inner, "undecided": result.undecided}
    with replacing(path) as stream:
        if suffix == ".npz":
            if "inclusion" in result.rules:
                sets["inside"], sets["boundary"] = result.bisection_lists()
            np.savez(stream, allow_pickle=False, outputs=np.array(result.outputs), **sets)
            return
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(
            ["set", *(_inert(f"{name}_{end}") for name in result.outputs for end in ("lo", "hi"))]
        )
        for name, boxes in sets.items():
            writer.writerows(
                [name, *row] for row in boxes.reshape(-1, 2 * len(result.outputs)).tolist()
            )
        text.detach()


def _inert(cell: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
