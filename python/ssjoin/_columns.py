"""A column of NumPy, pandas, Polars or Arrow: whether native code reads it, and otherwise its values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._keywords import wrong_type
from ._libraries import is_a, is_arrow
from ._scalars import temporal_values, with_nanoseconds

ARROW_TEXTS = ("null", "string", "large_string", "string_view", "binary", "large_binary", "binary_view")
ARROW_LISTS = ("list", "large_list", "list_view", "large_list_view", "fixed_size_list")
ARROW_TOKENS = (*ARROW_TEXTS, "integer", "float32", "float64", "boolean")
# What is stored for these is their value. Any other extension may mean anything by it.
ARROW_EXTENSIONS = ("arrow.json", "arrow.uuid", "arrow.bool8")


class Record(dict[str, Any]):
    """The value of a struct. Unlike another mapping, it is never a set of its keys."""


def array_of(column: Any) -> Any:
    """Takes off what pandas and Polars' objects are wrapped in."""
    if is_a(column, "polars", "Series"):
        import polars

        # Polars 1 hands over broken streams of these.
        inner = getattr(column.dtype, "inner", None)
        if polars_is(column.dtype if inner is None else inner, "Categorical", "Enum"):
            return column.cast(polars.String if inner is None else polars.List(polars.String))
        return column.to_list() if polars_is(column.dtype, "Object") else column
    if is_a(column, "pandas", "Series", "Index"):
        column = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    if not is_a(column, "pandas.api.extensions", "ExtensionArray"):
        return column
    if is_a(column, "pandas.arrays", "ArrowExtensionArray"):
        return column.__arrow_array__()
    if is_a(column, "pandas", "Categorical"):
        values = [*values_of(column.categories, "a category"), None]
        return np.fromiter(values, object, len(values))[column.codes]
    if column.dtype.kind == "f":
        return column.to_numpy(column.dtype.type, na_value=np.nan)
    return np.asarray(column, dtype=object)


def arrow_is(kind: Any, *names: str) -> bool:
    import pyarrow.types

    return any(getattr(pyarrow.types, f"is_{name}")(kind) for name in names)


def polars_is(kind: Any, *names: str) -> bool:
    """A type of Polars may be a class or an instance of one."""
    return kind.base_type().__name__ in names


def arrow_has_rows(kind: Any, in_list: bool = False) -> bool:
    if arrow_is(kind, "dictionary"):
        return arrow_has_rows(kind.value_type, in_list)
    if name := getattr(kind, "extension_name", None):
        known = name in ("arrow.json", "arrow.fixed_shape_tensor")
        return known and arrow_has_rows(kind.storage_type, in_list)
    if in_list:
        return arrow_is(kind, *ARROW_TOKENS)
    return arrow_is(kind, *ARROW_TEXTS) or (arrow_is(kind, *ARROW_LISTS) and arrow_has_rows(kind.value_type, True))


def polars_has_rows(kind: Any, in_list: bool = False) -> bool:
    if polars_is(kind, "List", "Array"):
        return not in_list and polars_has_rows(kind.inner, True)
    numbers = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)] + ["Float32", "Float64", "Boolean"]
    return polars_is(kind, "String", "Binary", "Null", *(numbers if in_list else ()))


def is_read_in_place(column: Any) -> bool:
    """Whether it is Arrow's memory, with texts or with lists of tokens."""
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        return arrow_has_rows(column.type)
    return is_a(column, "polars", "Series") and polars_has_rows(column.dtype)


def fields_of(column: Any) -> dict[str, Any] | None:
    """The columns within a column of structs."""
    if is_a(column, "pyarrow", "Array", "ChunkedArray") and arrow_is(column.type, "struct"):
        return dict(zip((field.name for field in column.type), column.flatten(), strict=True))
    if is_a(column, "polars", "Series") and polars_is(column.dtype, "Struct"):
        return {name: column.struct.field(name) for name in column.struct.fields}
    return None


def numpy_values(array: NDArray[Any], name: str) -> list[Any]:
    if array.ndim == 1 and array.dtype.names:
        return records_of({field: array[field] for field in array.dtype.names}, name)
    if array.ndim == 1 and np.ma.is_masked(array):
        cells = zip(numpy_values(np.ma.getdata(array), name), np.ma.getmaskarray(array), strict=True)
        return [None if masked else value for value, masked in cells]
    if array.ndim == 1 and array.dtype.kind in "mM":
        return temporal_values(array, name)
    if array.dtype.kind in "mM" or (array.dtype.kind == "f" and array.itemsize < 8):
        return list(array)  # As Python's floats they would gain digits.
    values: list[Any] = array.tolist()
    return values


def records_of(fields: Mapping[str, Any], name: str) -> list[Any]:
    rows = zip(*(values_of(column, name) for column in fields.values()), strict=True)
    return [Record(zip(fields, row, strict=True)) for row in rows]


def split_nanoseconds(counts: list[int | None]) -> tuple[list[int | None], list[int]]:
    return [count and count - count % 1000 for count in counts], [(count or 0) % 1000 for count in counts]


def arrow_values(array: Any, name: str) -> list[Any]:
    import pyarrow

    kind = array.type
    if arrow_is(kind, "dictionary"):
        values = arrow_values(array.dictionary, name)
        return [None if at is None else values[at] for at in array.indices.to_pylist()]
    if arrow_is(kind, "run_end_encoded"):
        values = arrow_values(array.values, name)
        places = np.searchsorted(array.run_ends.to_numpy(), np.arange(len(array)) + array.offset, "right")
        return [values[at] for at in places]
    if arrow_is(kind, "float16", "float32"):
        return list(array.to_numpy(zero_copy_only=False))
    if getattr(kind, "unit", None) == "ns":
        whole, rest = split_nanoseconds(array.cast(pyarrow.int64()).to_pylist())
        coarse = (
            pyarrow.timestamp("us", kind.tz)
            if arrow_is(kind, "timestamp")
            else (pyarrow.duration if arrow_is(kind, "duration") else pyarrow.time64)("us")
        )
        return with_nanoseconds(pyarrow.array(whole, pyarrow.int64()).cast(kind).cast(coarse).to_pylist(), rest)
    if arrow_is(kind, "interval") or getattr(kind, "extension_name", ARROW_EXTENSIONS[0]) not in ARROW_EXTENSIONS:
        raise TypeError(f"{name} has the Arrow type {kind}, which cannot be compared. Cast it to another")
    values = array.to_pylist()
    return [pairs and dict(pairs) for pairs in values] if arrow_is(kind, "map") else values


def polars_values(column: Any, name: str) -> list[Any]:
    import polars

    kind = column.dtype
    if polars_is(kind, "Float16", "Float32"):
        return list(column.to_numpy())
    if polars_is(kind, "Time") or getattr(kind, "time_unit", None) == "ns":
        whole, rest = split_nanoseconds(column.to_physical().to_list())
        return with_nanoseconds(polars.Series(whole, dtype=polars.Int64).cast(kind).to_list(), rest)
    if is_a(kind, "polars", "BaseExtension"):
        raise TypeError(f"{name} has the type {kind}, which cannot be compared. Cast it to another")
    return list(column.to_list())


def values_of(column: Any, name: str) -> list[Any]:
    """As Python's objects, with nothing lost."""
    column = column if type(column) is list else array_of(column)
    if type(column) is list:
        return column
    if isinstance(column, np.ndarray) and column.ndim:
        return numpy_values(column, name)
    if fields := fields_of(column):
        return records_of(fields, name)
    if is_a(column, "polars", "Series"):
        return polars_values(column, name)
    if is_a(column, "pyarrow", "Array", "ChunkedArray"):
        return [value for chunk in getattr(column, "chunks", [column]) for value in arrow_values(chunk, name)]
    if is_arrow(column):
        import pyarrow

        return values_of(pyarrow.chunked_array(column), name)
    if isinstance(column, (str, bytes, Mapping, set, frozenset, np.ndarray)) or not isinstance(column, Iterable):
        raise wrong_type(name, column, "a column")
    # The items of a tensor are tensors.
    return list(column.tolist() if hasattr(column, "tolist") else column)
