from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._libraries import is_a
from .._results import Pairs
from .arrow import taken
from .table import Positions, Table


def column_taken(column: Any, rows: Positions) -> Any:
    """-1 gives a null."""
    import pandas

    has_nulls = bool(rows.min(initial=0) < 0)
    if is_a(column.dtype, "pandas", "ArrowDtype"):
        return pandas.Series(type(column.array)(taken(column.array.__arrow_array__(), rows)), copy=False)
    # NumPy's integers and booleans have no null, and would become floats and objects.
    nullable = has_nulls and isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub"
    values = (pandas.array(column.to_numpy()) if nullable else column.array).take(rows, allow_fill=has_nulls)
    return pandas.Series(values, dtype=None if has_nulls and column.dtype != object else column.dtype, copy=False)


class PandasTable(Table):
    """The levels of its index that have names count as its first columns."""

    library = "pandas"

    def __init__(self, frame: Any, name: str) -> None:
        columns = list(frame.columns)
        self._levels: dict[int, Hashable] = {}
        for at, level in enumerate(frame.index.names):
            if level is not None and level not in columns:
                self._levels[at] = level
            elif level is not None:
                own = frame.iloc[:, columns.index(level)]
                if not frame.index.get_level_values(at).to_series(own.index).equals(own):
                    self._levels[at] = f"{level}_index"
        super().__init__(frame, name, [*self._levels.values(), *columns])

    def column(self, at: int) -> Any:
        if at < len(self._levels):
            return self.frame.index.get_level_values(list(self._levels)[at])
        return self.frame.iloc[:, at - len(self._levels)]

    def subset(self, rows: Positions) -> Any:
        try:
            return self.frame.take(rows)
        except NotImplementedError:  # For some of Arrow's types.
            frame = self._taken(rows, with_levels=False)
            frame.index, frame.columns = self.frame.index.take(rows), self.frame.columns
            return frame

    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> Any:
        import pandas

        parts = [self._taken(pairs.left, not once), right._taken(pairs.right, True), pandas.Series(pairs.score)]
        both = pandas.concat(parts, axis=1)
        both.columns = pandas.Index(names[len(self._levels) if once else 0 :], tupleize_cols=False)
        if once:
            both.index = self.frame.index.take(pairs.left)
        return both

    def _taken(self, rows: Positions, with_levels: bool) -> Any:
        import pandas

        places = range(0 if with_levels else len(self._levels), len(self.names))
        columns = {at: column_taken(self.column(at), rows) for at in places}
        return pandas.DataFrame(columns, pandas.RangeIndex(len(rows)), copy=False)
