from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._libraries import is_a
from .._results import Pairs
from .table import Positions, Table


class PolarsTable(Table):
    """A lazy one is collected once, since its rows may come in another order the next time."""

    library = "polars"

    def __init__(self, frame: Any, name: str) -> None:
        super().__init__(frame, name, frame.collect_schema().names())
        self._lazy = is_a(frame, "polars", "LazyFrame")

    def prepare(self, places: list[int] | None) -> None:
        import polars

        if self._lazy:
            self.frame = (self.frame if places is None else self.frame.select(polars.nth(places))).collect()

    def column(self, at: int) -> Any:
        return self.frame.get_column(self.names[at])

    def subset(self, rows: Positions) -> Any:
        return self._frame_of(self._taken(rows))

    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> Any:
        import polars

        scores = polars.Series(np.array(pairs.score), nan_to_null=True)
        columns = [*self._taken(pairs.left), *right._taken(pairs.right), scores]
        return self._frame_of([column.alias(name) for column, name in zip(columns, names, strict=True)])

    def _taken(self, rows: Positions) -> list[Any]:
        import polars

        places = polars.Series(np.maximum(rows, 0)).scatter(np.flatnonzero(rows < 0), None)
        return [column.gather(places) for column in self.frame.get_columns()]

    def _frame_of(self, columns: list[Any]) -> Any:
        import polars

        frame = polars.DataFrame(columns)
        return frame.lazy() if self._lazy else frame
