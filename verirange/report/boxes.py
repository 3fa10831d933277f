"""A range's boxes as a file for NumPy or for a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence
from os import PathLike

import numpy as np

from verirange.base.arrays import Floats
from verirange.files.writing import TABLES, ending, replacing


def save_boxes(
    path: str | PathLike[str],
    outputs: Sequence[str],
    sets: Mapping[str, Floats],
    overlapping: Mapping[str, Floats],
) -> None:
    """The lists of overlapping boxes go only into a file for NumPy."""
    suffix = ending(path, TABLES)
    with replacing(path) as stream:
        if suffix == ".npz":
            np.savez(stream, allow_pickle=False, outputs=np.array(outputs), **sets, **overlapping)
            return
        text = io.TextIOWrapper(stream, "utf-8", newline="")
        writer = csv.writer(text)
        writer.writerow(
            ["set", *(_inert(f"{name}_{end}") for name in outputs for end in ("lo", "hi"))]
        )
        for name, boxes in sets.items():
            writer.writerows([name, *row] for row in boxes.reshape(-1, 2 * len(outputs)).tolist())
        text.detach()


def _inert(cell: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
