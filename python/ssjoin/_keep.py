"""The keyword `keep`, which says which row of a cluster stays."""

from __future__ import annotations

import datetime
import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from ._columns import polars_is, values_of
from ._keywords import wrong_type
from ._libraries import is_a
from ._scalars import Precise, spelled, standard

RULES = ("first", "last", "longest", "shortest", "max", "min")
BY_LENGTH = (RULES.index("longest"), RULES.index("shortest"))


def rule_of(keep: object) -> tuple[int, str]:
    """Its place among the `RULES`, and its column if it has one."""
    wanted = "'first', 'last', 'longest', 'shortest', 'max:COLUMN' or 'min:COLUMN'"
    if not isinstance(keep, str):
        raise wrong_type("keep", keep, wanted)
    rule, colon, column = keep.partition(":")
    if rule not in RULES or (not column if rule in ("max", "min") else colon):
        raise ValueError(f"keep is {keep!r}, but must be {wanted}")
    return RULES.index(rule), column


def in_own_order(column: Any) -> Any:
    """Categories that have an order go by their place in it."""
    if is_a(column, "polars", "Series") and polars_is(column.dtype, "Enum"):
        return column.to_physical()
    if is_a(getattr(column, "dtype", None), "pandas", "CategoricalDtype") and column.dtype.ordered:
        return [None if code < 0 else code for code in column.array.codes.tolist()]
    if is_a(getattr(column, "type", None), "pyarrow", "DictionaryType") and column.type.ordered:
        return (column.combine_chunks() if hasattr(column, "chunks") else column).indices
    return column


def sort_cell(value: Any, name: str) -> str:
    """A text that sorts as the value does. Those that are numbers go by their value."""
    value = value if type(value) in (str, int) else standard(value, name)
    if value is None or isinstance(value, str):
        return value or ""
    value, nanoseconds = (value.value, value.nanoseconds) if isinstance(value, Precise) else (value, 0)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value)
    elif isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    if isinstance(value, datetime.datetime):
        value = value.replace(tzinfo=None) - datetime.datetime.min - (value.utcoffset() or datetime.timedelta())
    if isinstance(value, datetime.timedelta):
        return str(value // datetime.timedelta.resolution * 1000 + nanoseconds)
    if isinstance(value, (numbers.Integral, np.bool_)):
        return str(int(value))
    if isinstance(value, (float, np.floating, Decimal)):
        return spelled(value, name)
    raise TypeError(f"{name} holds {type(value).__name__}, but must hold numbers, times or strings")


def sort_cells(column: Any, name: str) -> list[str]:
    return [sort_cell(value, name) for value in values_of(column, name)]
