from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from .._results import Pairs
from .arrow import pyarrow_for, rows_taken, side_by_side
from .table import Positions, Table

ROWS_IN_BATCH = 2048
MOST_CHUNKS = 64


class DatasetTable(Table):
    """A `Dataset` of Hugging Face. Its batches are views of its memory map."""

    library = "datasets"

    def __init__(self, frame: Any, name: str) -> None:
        pyarrow_for(name)
        super().__init__(frame, name, frame.column_names)
        self._arrow = frame.with_format("arrow")

    def column(self, at: int) -> Any:
        return self._only([at])[:].column(0)

    def batches(self, places: list[int]) -> Iterator[list[Any]]:
        for batch in self._only(places).iter(ROWS_IN_BATCH):
            # After `shuffle` or `filter` each row is a chunk of its own, which costs more than to copy it.
            whole = batch.combine_chunks() if batch.column(0).num_chunks > MOST_CHUNKS else batch
            yield [whole.column(self.names[at]) for at in places]

    def subset(self, rows: Positions) -> Any:
        return self.frame.select(rows.tolist(), keep_in_memory=True)

    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> Any:
        import datasets

        both = side_by_side(self._taken(pairs.left), right._taken(pairs.right), pairs, names)
        own = [*(table.frame.features[name] for table in (self, right) for name in table.names)]
        features = datasets.Features(dict(zip(names, [*own, datasets.Value("float64")], strict=True)))
        return datasets.Dataset(both, datasets.DatasetInfo(features=features))

    def _only(self, places: list[int]) -> Any:
        return self._arrow.select_columns(list(dict.fromkeys(self.names[at] for at in places)))

    def _taken(self, rows: Positions) -> Any:
        """Only the rows that are needed are read."""
        needed = np.unique(rows[rows >= 0])
        table = self._arrow[needed.tolist()] if needed.size else self._arrow[:0]
        return rows_taken(table.select(self.names), np.where(rows < 0, -1, np.searchsorted(needed, rows)))
