from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from .._libraries import check_version, is_a
from .._results import Pairs
from .._streams import errors_restored
from .table import Positions, Table


def pyarrow_for(name: str) -> Any:
    try:
        import pyarrow
    except ImportError:
        raise ImportError(f"{name} is read through pyarrow, which is not installed") from None
    check_version("pyarrow", pyarrow.__version__)
    return pyarrow


def taken(column: Any, rows: Positions) -> Any:
    """-1 gives a null."""
    import pyarrow

    places = pyarrow.array(np.ascontiguousarray(rows), mask=rows < 0)
    wider = {pyarrow.string_view(): pyarrow.large_string(), pyarrow.binary_view(): pyarrow.large_binary()}
    try:
        for view, plain in wider.items():
            if column.type == view:
                return column.cast(plain).take(places).cast(view)
        return column.take(places)
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
        # pyarrow cannot take from every type, nor from more than 2 GiB of strings, but it can always cut.
        runs = np.split(rows, np.flatnonzero((np.diff(rows) != 1) | (rows[:-1] < 0)) + 1) if rows.size else []
        whole = column if isinstance(column, pyarrow.ChunkedArray) else pyarrow.chunked_array([column])
        null = pyarrow.chunked_array([pyarrow.nulls(int(rows.min(initial=0) < 0), column.type)])
        parts = [part for run in runs for part in (whole.slice(run[0], len(run)) if run[0] >= 0 else null).chunks]
        joined = pyarrow.chunked_array(parts, column.type)
        return joined if whole is column else pyarrow.concat_arrays([column[:0], *parts])


def rows_taken(table: Any, rows: Positions) -> Any:
    import pyarrow

    has_nulls = bool(rows.min(initial=0) < 0)
    fields = [field.with_nullable(field.nullable or has_nulls) for field in table.schema]
    schema = pyarrow.schema(fields, table.schema.metadata)
    return type(table).from_arrays([taken(column, rows) for column in table.columns], schema=schema)


def side_by_side(left: Any, right: Any, pairs: Pairs, names: list[Hashable]) -> Any:
    import pyarrow

    fields = [*left.schema, *right.schema, pyarrow.field("score", pyarrow.float64())]
    schema = pyarrow.schema([field.with_name(name) for field, name in zip(fields, names, strict=True)])
    scores = pyarrow.array(np.array(pairs.score), from_pandas=True)
    kind = type(left) if type(left) is type(right) else pyarrow.Table
    return kind.from_arrays([*left.columns, *right.columns, scores], schema=schema)


class ArrowTable(Table):
    library = "pyarrow"

    def __init__(self, frame: Any, name: str) -> None:
        super().__init__(frame, name, frame.schema.names)

    def column(self, at: int) -> Any:
        return self.frame.column(at)

    def subset(self, rows: Positions) -> Any:
        import pyarrow

        kept = np.zeros(len(self.frame), np.bool_)
        kept[rows] = True
        try:
            return self.frame.filter(pyarrow.array(kept))  # This goes chunk by chunk.
        except pyarrow.ArrowNotImplementedError:
            return rows_taken(self.frame, rows)

    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> Any:
        return side_by_side(rows_taken(self.frame, pairs.left), rows_taken(right.frame, pairs.right), pairs, names)


class StreamTable(ArrowTable):
    """It is read once, and is held only if its rows or its keys are needed."""

    def __init__(self, frame: Any, name: str) -> None:
        pyarrow = pyarrow_for(name)
        if not hasattr(frame, "__arrow_c_stream__"):
            frame = pyarrow.table(pyarrow.record_batch(frame)).to_reader()
        elif not is_a(frame, "pyarrow", "RecordBatchReader"):
            frame = pyarrow.RecordBatchReader.from_stream(frame)
        super().__init__(frame, name)
        self.lasting = False

    def prepare(self, places: list[int] | None) -> None:
        if places is None:
            self._hold()

    def column(self, at: int) -> Any:
        self._hold()
        return super().column(at)

    def batches(self, places: list[int]) -> Iterator[list[Any]]:
        if self.lasting:
            yield from super().batches(places)
            return
        with errors_restored():
            for batch in self.frame:
                yield [batch.column(at) for at in places]

    def _hold(self) -> None:
        if not self.lasting:
            with errors_restored():
                self.frame, self.lasting = self.frame.read_all(), True
