"""The few things that are done to a table, for each kind of table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .._libraries import is_a, is_arrow, is_column
from .arrow import ArrowTable, StreamTable
from .datasets import DatasetTable
from .duckdb import RelationTable
from .pandas import PandasTable
from .polars import PolarsTable
from .records import RecordTable
from .table import Table

__all__ = ["Table", "table_of"]


def table_of(frame: Any, name: str) -> Table:
    if is_a(frame, "pandas", "DataFrame"):
        return PandasTable(frame, name)
    if is_a(frame, "polars", "DataFrame", "LazyFrame"):
        return PolarsTable(frame, name)
    if is_a(frame, "pyarrow", "Table", "RecordBatch"):
        return ArrowTable(frame, name)
    if is_a(frame, "datasets", "Dataset"):
        return DatasetTable(frame, name)
    if is_a(frame, "duckdb", "DuckDBPyRelation"):
        return RelationTable(frame, name)
    if is_arrow(frame) and not is_column(frame):
        return StreamTable(frame, name)
    if isinstance(frame, Iterable) and not isinstance(frame, (str, bytes, Mapping)):
        return RecordTable(frame, name)
    hint = ". Choose one of its splits" if is_a(frame, "datasets", "DatasetDict") else ""
    raise TypeError(f"{name} is {type(frame).__name__}, but must be a data frame, an Arrow stream or records{hint}")
