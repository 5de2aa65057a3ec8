from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from .._results import Pairs
from .arrow import ArrowTable, pyarrow_for
from .table import Positions, Table

# Arrow has no type that holds every value of these, so they go there and back as text.
LOSSY_TYPES = ("time with time zone", "bit", "bignum", "varint", "uhugeint")


def is_lossy(kind: Any) -> bool:
    if kind.id in ("list", "array", "struct", "map"):
        return any(hasattr(child, "id") and is_lossy(child) for _, child in kind.children)
    return kind.id in LOSSY_TYPES


def quoted(name: Hashable) -> str:
    return '"' + str(name).replace('"', '""') + '"'


class RelationTable(ArrowTable):
    """A relation of DuckDB. It is run once, since its rows may come in another order the next time."""

    library = "duckdb"

    def __init__(self, frame: Any, name: str) -> None:
        Table.__init__(self, None, name, list(frame.columns))
        self._relation = frame
        self._types = list(frame.types)

    def prepare(self, places: list[int] | None) -> None:
        columns = []
        for at, kind in enumerate(self._types):
            value = f"#{at + 1}" + ("::VARCHAR" if is_lossy(kind) else "")
            columns.append(f"{value if places is None or at in places else 'NULL::BOOLEAN'} AS c{at}")
        self.frame = pyarrow_for(self.name).table(self._relation.project(", ".join(columns)))

    def subset(self, rows: Positions) -> Any:
        return self._relation_of(super().subset(rows), self.names, self._types)

    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> Any:
        both = super().beside(right, pairs, [f"c{at}" for at in range(len(names))], once)
        return self._relation_of(both, names, [*self._types, *right._types, "DOUBLE"])

    def _relation_of(self, ssjoin_result: Any, names: list[Hashable], types: list[Any]) -> Any:
        """On the caller's connection, which only a query on its relation reaches. DuckDB finds the local by name."""
        columns = (f"c{at}::{types[at]} AS {quoted(name)}" for at, name in enumerate(names))
        return self._relation.query("ssjoin_input", f"SELECT {', '.join(columns)} FROM ssjoin_result")
