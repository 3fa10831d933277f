"""Runs the kernel's row functions in chunks, and remembers their answers for the length of a run.

The search asks its questions here, so the final check finds them answered and Arb works once.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import starmap
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from verirange.base.arrays import Array, Floats, Ints, groups
from verirange.base.work import spend
from verirange.kernel.enclosures.ball import INF
from verirange.kernel.enclosures.bounds import bound, bound_carefully, free_variables
from verirange.model.graph import Graph

T = TypeVar("T")

_CHUNK_OPERATIONS = 150_000
_WORK_PER_OPERATION, _ROWS_PER_GROUP = 400, 16
_ROWS_PER_GRAPH = 64  # take as long as making its derivatives along some variables
_PINNING_PASSES = 4
_LATEST = 2


class Mapper(Protocol):
    """Calls a pure function on each tuple of arguments, and yields the results in order."""

    def __call__(
        self, f: Callable[..., T], chunks: Sequence[tuple[Any, ...]], /
    ) -> Iterable[T]: ...


def serially(f: Callable[..., T], chunks: Sequence[tuple[Any, ...]], /) -> Iterable[T]:
    return starmap(f, chunks)


class Pace(NamedTuple):
    """How many rows suit one call of a function, and the work of a call and of each row."""

    rows: int
    per_chunk: int
    per_row: int


class _PutOff(Exception):
    """Abandons a task until the rows that it has asked for are known."""


class Evaluator:
    def __init__(self, mapper: Mapper = serially, *, remember: bool = False) -> None:
        self.map = mapper
        self.memory = 0
        """About how many bytes the remembered answers take."""
        self._tables: dict[object, dict[bytes, bytes]] | None = {} if remember else None
        self._derived: set[tuple[Graph, bytes]] = set()
        self._costly: dict[object, dict[bytes, bytes]] = {}
        self._asked: dict[tuple[Any, ...], list[Sequence[Array]]] | None = None
        self._latest: dict[object, Any] = {}

    def forget(self) -> None:
        self._tables, self._costly, self.memory = self._tables and {}, {}, 0

    def once(self, f: Callable[..., T], *arguments: object) -> T:
        """f(self.map, *arguments), for a pure f. The latest few results are remembered."""
        if self._tables is None:
            return f(self.map, *arguments)
        key = (f, _hashable(arguments))
        if key not in self._latest:
            self._latest[key] = f(self.map, *arguments)
            self._latest = dict(list(self._latest.items())[-_LATEST:])
        result: T = self._latest[key]
        return result

    def together(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """The results of pure tasks. The costly rows that they ask for are computed in batches.

        A task that asks for a new one is run again from its start, once all have asked.
        """
        results: dict[int, T] = {}
        while len(results) < len(tasks):
            asked = self._asked = {}
            try:
                for i, task in enumerate(tasks):
                    if i not in results:
                        with suppress(_PutOff):
                            results[i] = task()
            finally:
                self._asked = None
            for (f, graph, pace, *_), parts in asked.items():
                self.rows(f, graph, *map(np.concatenate, zip(*parts, strict=True)), pace=pace)
        return [results[i] for i in range(len(tasks))]

    def rows(
        self,
        f: Callable[..., Array],
        graph: Graph,
        boxes: Floats,
        *more: Array,
        pace: Pace | None = None,
        derives: bool = True,
    ) -> Array:
        """f(graph, boxes, *more), for an f whose record for a row depends on that row alone.

        With a `pace` of its own, f is costly, and its answers are remembered even in a plain check.
        Unless it `derives` the graph along each box's free variables, that work is not counted.
        """
        arrays, tables = (boxes, *more), self._costly if pace else self._tables
        answers = np.zeros(len(boxes), f(graph, *(array[:0] for array in arrays)).dtype)
        if tables is None or not len(boxes):
            self._fill(answers, np.arange(len(boxes)), f, graph, arrays, pace, derives)
            return answers
        kind = (f, graph, pace, *(array.shape[1:] for array in arrays))
        table = tables.setdefault(kind, {})
        keys = _as_bytes(np.hstack([array.reshape(len(boxes), -1) for array in arrays]))
        new = {key: row for row, key in enumerate(keys) if key not in table}
        rows = np.array(list(new.values()), dtype=np.int64)
        if pace and new and self._asked is not None:
            self._asked.setdefault(kind, []).append([array[rows] for array in arrays])
            raise _PutOff
        self._fill(answers, rows, f, graph, arrays, pace, derives)
        table.update(zip(new, _as_bytes(answers[rows]), strict=True))
        self.memory += len(new) * (len(keys[0]) + answers.itemsize + 130)
        return np.frombuffer(bytearray().join(map(table.__getitem__, keys)), answers.dtype)

    def _fill(
        self,
        out: Array,
        rows: Ints,
        f: Callable[..., Array],
        graph: Graph,
        arrays: Sequence[Array],
        pace: Pace | None,
        derives: bool,
    ) -> None:
        if not len(rows):
            return
        if pace:
            parts = np.array_split(rows, -(-len(rows) // pace.rows))
            spend(pace.per_chunk * len(parts) + pace.per_row * len(rows))
        else:
            parts = self._parts_for_arb(graph, arrays[0], rows, derives)
        chunks = [(graph, *(array[part] for array in arrays)) for part in parts]
        out[np.concatenate(parts)] = np.concatenate(list(self.map(f, chunks)))

    def _parts_for_arb(self, graph: Graph, boxes: Floats, rows: Ints, derives: bool) -> list[Ints]:
        free = free_variables(boxes[rows])[:, graph.variables]
        alike = groups(free & derives)  # they share their derivatives
        rows = rows[np.concatenate(alike)]
        cost = (len(graph.nodes) + 30) * (1 + 2 * int(free.sum(axis=1).max()))
        fresh = {(graph, free[own[0]].tobytes()) for own in alike if derives} - self._derived
        self._derived |= fresh
        overhead = _ROWS_PER_GROUP * len(alike) + _ROWS_PER_GRAPH * len(fresh)
        spend(_WORK_PER_OPERATION * cost * (len(rows) + overhead))
        return np.array_split(rows, -(-len(rows) // max(_CHUNK_OPERATIONS // cost, 32)))

    def bound(self, graph: Graph, boxes: Floats, normals: Floats) -> Array:
        return self.rows(bound, graph, boxes, normals)

    def extreme(
        self, graph: Graph, boxes: Floats, normals: Floats, signs: Ints, *, careful: bool = False
    ) -> tuple[Floats, Floats]:
        """An upper bound on sign·(a·f) over each box, for one direction a (n, roots) per box.

        A variable along which it is monotone is fixed at the end where it is largest, and the rest
        is bounded again. Also returns the boxes so narrowed.
        """
        boxes, best, rows = boxes.copy(), np.full(len(boxes), INF), np.arange(len(boxes))
        for _ in range(_PINNING_PASSES):
            box, sign = boxes[rows], signs[rows]
            found = self.rows(
                bound_carefully if careful else bound, graph, box, normals[rows, None]
            )
            ends = found["ends"][:, 0]
            best[rows] = np.minimum(best[rows], np.where(sign > 0, ends[:, 1], -ends[:, 0]))
            trend = (found["trend"] * sign[:, None])[..., None]
            boxes[rows] = np.select([trend > 0, trend < 0], [box[..., 1:], box[..., :1]], box)
            if not len(rows := rows[trend.any(axis=(1, 2))]):
                break
        return best, boxes


def _hashable(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return tuple(map(_hashable, value)) if isinstance(value, tuple) else value


def _as_bytes(rows: Array) -> list[bytes]:
    size = rows.itemsize * int(np.prod(rows.shape[1:]))
    keys: list[bytes] = np.frombuffer(rows.tobytes(), f"V{size}").tolist()
    return keys
