from __future__ import annotations

import json
import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._collections import CollectionReader, fingerprint_of
from ._columns import array_of, values_of
from ._compared import inputs_of
from ._core import Hit
from ._keywords import (
    Names,
    Number,
    Progress,
    SetKeywords,
    exact,
    markers_of,
    path_of,
    refuse_unknown,
    request_of,
    threads_of,
    whole,
)
from ._libraries import is_a, is_column, is_sparse
from ._results import Pairs
from ._rows import Input, PackedBits, with_named_weights
from ._tables import table_of
from ._waiting import last_result, next_result, report_for
from ._warnings import warn_of_each

if TYPE_CHECKING:
    from typing_extensions import Unpack

ROWS_AS_THEY_ARE = (str, list, tuple, set, frozenset)
LARGEST_ID = (1 << 63) - 1
ONE_ROW = CollectionReader("row")  # Native code asks it about nothing but `Bits` and `Counts`.


def input_of(rows: Any, name: str, on: Names, missing: list[str]) -> Input:
    if on is None:
        return Input(rows, name)
    return inputs_of([table_of(rows, name)], {"on": on, "missing": missing}, narrow=True)[0][0]


def several_rows(shape: tuple[int, ...]) -> ValueError:
    return ValueError(f"row has the shape {shape}, but must be one row. For many, use query_each or insert_each")


def as_saved(labels: list[Hashable]) -> list[Hashable]:
    """The names of columns, in a form that JSON keeps."""
    return [int(each) if isinstance(each, (int, np.integer)) else str(each) for each in labels]


class Index:
    """Sets in memory, to search exactly for those that are similar to a query. Threads may share one.

    Each row's id is its position. Later ids count on from there, and are never changed or used again.

    Args:
        rows: As for `self_join`. With none, say what will come: `tokens="plain"` for collections of tokens, as the
            default is texts.
        on: For a frame or for records, the column or the columns to take, here and in the methods for many rows.
        threshold: Queries may have this one or a higher one. The lower it is, the more memory the index takes.
        keywords: `measure`, `weights`, `tokens` and those that go with them, as for `self_join`. The query is the left
            set of the measure. Weights are fixed here, so "idf" goes by these rows alone.
    """

    def __init__(self, rows: Any, threshold: Number, *, on: Names = None, **keywords: Unpack[SetKeywords]) -> None:
        refuse_unknown("Index", keywords, SetKeywords.__optional_keys__)
        missing = markers_of(keywords)
        own = input_of(rows, "rows", on, missing)
        request = request_of(threshold, with_named_weights(keywords, own.labels), missing)
        report = report_for(keywords.get("progress"))
        chunks = tuple(own.chunks(keywords.get("tokens"), keywords))
        lists = "texts" not in own.kinds and (bool(own.kinds) or own.width is not None)
        notes = {} if own.width is None else {"counts" if own.reader.has_counts else "columns": str(own.width)}
        if own.labels is not None:
            notes["column_names"] = json.dumps(as_saved(own.labels))
        self._adopt(last_result(_core.Index.build(request, chunks, lists, notes), report))

    def _adopt(self, native: _core.Index) -> None:
        self._native = native
        self._tokens = native.tokens
        self._has_counts = bool(native.note("counts"))
        width = native.note("counts" if self._has_counts else "columns")
        self._width = int(width) if width.isdigit() else None
        self._labels: list[Hashable] | None = json.loads(native.note("column_names") or "null")
        warn_of_each(native.take_warnings())

    @property
    def measure(self) -> str:
        return self._native.measure

    @property
    def threshold(self) -> float:
        return self._native.threshold

    @property
    def tokens(self) -> str:
        """How it cuts texts."""
        return self._tokens

    def __len__(self) -> int:
        return len(self._native)

    def __contains__(self, id: object) -> bool:
        if not isinstance(id, (int, np.integer)) or not 0 <= id <= LARGEST_ID:
            return False
        while (found := self._native.contains(int(id))) is None:
            pass
        return found

    def __repr__(self) -> str:
        return f"<ssjoin.Index of {len(self):,} sets: {self.measure} {self.threshold:g}, {self.tokens}>"

    def query(self, row: Any, threshold: Number | None = None) -> list[Hit]:
        """The sets that reach the threshold, by id. Tokens that no set has still count toward the row's size.

        `row` is a text or a collection of tokens. For an index of a matrix, it may be a row of one.
        """
        return self._ask(row, threshold, None)

    def top(self, row: Any, k: int = 1, threshold: Number | None = None) -> list[Hit]:
        """The `k` most similar of the sets that reach the threshold, best first. Ties go to the lower id."""
        return self._ask(row, threshold, whole("k", k, 0, LARGEST_ID))

    def query_each(
        self,
        rows: Any,
        threshold: Number | None = None,
        *,
        on: Names = None,
        top: int | None = None,
        threads: int | None = None,
        progress: Progress = False,
    ) -> Pairs:
        """`query`, or `top`, for each row on all cores. `left` is the row's position, and `right` the id."""
        least = None if threshold is None else exact("threshold", threshold)
        k = None if top is None else whole("top", top, 1, LARGEST_ID)
        chunks = self._chunks(rows, "rows", on)
        found = last_result(self._native.query_each(chunks, least, k, threads_of(threads)), report_for(progress))
        pairs = Pairs(found, (0, 0))
        pairs.shape = (sum(map(len, chunks)), max(len(self), int(pairs.right.max(initial=-1)) + 1))
        return pairs

    def insert(self, row: Any) -> int:
        """Returns the new set's id."""
        return int(next_result(self._native.insert_each(self._chunks([self._one(row)], "row"))))

    def insert_each(self, rows: Any, *, on: Names = None) -> range:
        """Quicker than one at a time. Returns the new ids."""
        chunks = self._chunks(rows, "rows", on)
        first = next_result(self._native.insert_each(chunks))
        return range(first, first + sum(map(len, chunks)))

    def erase(self, id: int) -> bool:
        """Returns False if no set has this id."""
        id = whole("id", id, -LARGEST_ID, 2 * LARGEST_ID + 1)
        return id >= 0 and bool(next_result(self._native.erase(id)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes beside the file, and then renames. Every later release, and C++, can load it."""
        next_result(self._native.save(path_of("path", path)))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Index:
        """Raises ValueError, with the cause, if the file is cut off or damaged."""
        index = cls.__new__(cls)
        index._adopt(next_result(_core.Index.load(path_of("path", path), True)))
        return index

    def __getstate__(self) -> bytes:
        return bytes(next_result(self._native.save(None)))

    def __setstate__(self, state: bytes) -> None:
        self._adopt(next_result(_core.Index.load(state, False)))

    def _ask(self, row: Any, threshold: Number | None, k: int | None) -> list[Hit]:
        least = None if threshold is None else exact("threshold", threshold)
        row = self._one(row)
        while (hits := self._native.query(row, ONE_ROW, least, k)) is None:
            pass
        return hits

    def _chunks(self, rows: Any, name: str, on: Names = None) -> tuple[_core.Rows, ...]:
        own = input_of(rows, name, on, [] if on is None else self._native.missing)
        if own.labels is not None and self._labels is not None:
            own.labels = as_saved(own.labels)
            own.align(self._labels, "the index")
            if len(own.labels) > len(self._labels):
                raise ValueError(f"{name} has the column {own.labels[-1]!r}, but the index has none of that name")
        chunks = tuple(own.chunks(self._tokens))
        if own.width is not None:
            self._check_width(name, own.width, own.reader.has_counts)
        if own.kinds - {"texts"}:
            self._check_takes_tokens(name)
        return chunks

    def _check_width(self, name: str, width: int, counts: bool = False) -> None:
        if self._width is None:
            return
        if counts != self._has_counts:
            ours = fingerprint_of(self._width, self._has_counts)
            raise ValueError(f"{name} has {fingerprint_of(width, counts)}, but the index has {ours}")
        if (width + 7) // 8 != (self._width + 7) // 8:
            raise ValueError(f"{name} has {width} columns, but the index has {self._width}")

    def _check_takes_tokens(self, name: str) -> None:
        if self.tokens.startswith("qgram"):
            raise TypeError(f"{name} has tokens, but the index cuts texts into q-grams. Build it with tokens='plain'")

    def _one(self, row: Any) -> Any:
        """A text or a collection of tokens."""
        if isinstance(row, bytes) and self._tokens != "plain":
            self._chunks([row], "row")
        if isinstance(row, (str, bytes)) or _core.is_null(row):
            return row
        if type(row) not in ROWS_AS_THEY_ARE:
            row = self._tokens_of(row)
        self._check_takes_tokens("row")
        return row

    def _tokens_of(self, row: Any) -> Any:
        if isinstance(row, PackedBits):
            row = np.unpackbits(row.bytes, axis=1, bitorder="big" if row.highest_first else "little").astype(np.bool_)
        elif is_sparse(row):
            if row.ndim == 2 and row.shape[0] != 1:
                raise several_rows(row.shape)
            self._check_width("row", row.shape[-1])
            return row.nonzero()[-1].tolist()
        elif self._labels is not None and is_a(row, "pandas", "Series"):
            row = self._by_name(row)
        elif self._width is not None and is_column(row):
            row = np.asarray(array_of(row))
        if isinstance(row, np.ndarray) and row.dtype.kind in "biuf":
            return self._tokens_of_numbers(row)
        reader = CollectionReader("row")
        tokens = reader(row)
        if reader.width is not None:
            self._check_width("row", reader.width, reader.has_counts)
        return tokens

    def _by_name(self, row: Any) -> NDArray[Any]:
        """A row of a frame of bits."""
        labels = self._labels or []
        bits = dict(zip(as_saved(list(row.index)), values_of(row, "row"), strict=True))
        if not bits.keys() <= set(labels) or not {0, 1}.issuperset(bits.values()):
            raise ValueError("row is a Series, so it must hold 0 and 1 under the names of the columns of the index")
        return np.array([bits.get(label, 0) for label in labels], np.bool_)

    def _tokens_of_numbers(self, row: NDArray[Any]) -> Any:
        if row.ndim == 0 or row.size != row.shape[-1]:
            raise several_rows(row.shape)
        row = (row if isinstance(row, np.ma.MaskedArray) else np.asarray(row)).reshape(-1)
        bits = row.dtype.kind == "b" or (
            self._width is not None and (len(row) > 2 or len(row) == self._width) and ((row == 0) | (row == 1)).all()
        )
        if bits:
            self._check_width("row", len(row))
        return (np.flatnonzero(row) if bits else row).tolist()
