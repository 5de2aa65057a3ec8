from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from .. import _core
from .._columns import values_of
from .._results import Pairs
from .table import Positions, Table


class RecordTable(Table):
    """Mappings from the names of fields to their values. A field that a record lacks is null."""

    library = "records"

    def __init__(self, frame: Any, name: str) -> None:
        records = values_of(frame, name)
        names: dict[Hashable, Any] = {}
        for at, record in enumerate(records):
            if isinstance(record, (dict, Mapping)):
                names.update(record)
            elif not _core.is_null(record):
                kind = type(record).__name__
                raise TypeError(f"{name}[{at}] is {kind}, but on= needs a data frame, or records that are mappings")
        super().__init__(records, name, list(names))

    def count_columns(self, name: Hashable) -> int:
        if not self.frame and name not in self.names:  # With no record, any name may be right.
            self.names.append(name)
        return super().count_columns(name)

    def column(self, at: int) -> list[Any]:
        name = self.names[at]
        return [record.get(name) if isinstance(record, (dict, Mapping)) else None for record in self.frame]

    def subset(self, rows: Positions) -> list[Any]:
        return [self.frame[at] for at in rows.tolist()]

    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> list[Any]:
        rows = ([*self._values(i), *right._values(j), score if j >= 0 else None] for i, j, score in pairs)
        return [dict(zip(names, row, strict=True)) for row in rows]

    def _values(self, at: int) -> list[Any]:
        record = self.frame[at] if at >= 0 else None
        return [record.get(name) if isinstance(record, (dict, Mapping)) else None for name in self.names]
