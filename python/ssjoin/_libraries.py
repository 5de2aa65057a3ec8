"""Recognises the values of optional libraries without importing one, and refuses the versions that are too old."""

from __future__ import annotations

import functools
import re
import sys

LEAST_VERSIONS = {"numpy": (1, 26), "pandas": (2, 1), "polars": (1, 10), "pyarrow": (16, 0)}


@functools.cache
def check_version(library: str, version: str) -> None:
    least = LEAST_VERSIONS[library]
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < least:
        raise ImportError(f"ssjoin needs {library} {least[0]}.{least[1]} or later, but this is {version}. Upgrade it")


def is_a(value: object, module: str, *names: str) -> bool:
    """A library that has not been imported has made no value."""
    library = sys.modules.get(module)
    if library is None or not isinstance(value, tuple(getattr(library, name, ()) for name in names)):
        return False
    if module in LEAST_VERSIONS:
        check_version(module, library.__version__)
    return True


def is_sparse(value: object) -> bool:
    library = sys.modules.get("scipy.sparse")
    return library is not None and bool(library.issparse(value))


def is_frame(value: object) -> bool:
    """Of those whose columns are in memory."""
    return (
        is_a(value, "pandas", "DataFrame")
        or is_a(value, "polars", "DataFrame")
        or is_a(value, "pyarrow", "Table", "RecordBatch")
    )


def is_column(value: object) -> bool:
    return (
        is_a(value, "pandas", "Series", "Index")
        or is_a(value, "pandas.api.extensions", "ExtensionArray")
        or is_a(value, "polars", "Series")
        or is_a(value, "pyarrow", "Array", "ChunkedArray")
    )


def is_arrow(value: object) -> bool:
    """By Arrow's PyCapsule interface."""
    return hasattr(type(value), "__arrow_c_array__") or hasattr(type(value), "__arrow_c_stream__")
