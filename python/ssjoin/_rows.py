"""Every kind of input, as chunks that native code reads. No optional library is imported here."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sized
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._keywords import one_of, wrong_type
from ._warnings import warn

ROWS_IN_CHUNK = 1 << 17
BYTES_IN_CHUNK = 1 << 22


class PackedBits:
    """Fingerprints with eight bits to a byte, as rows. Each bit that is 1 is a token.

    `rows` is a 2-D array of unsigned integers, or bytes objects of one length. `bitorder` is that of `numpy.packbits`.
    It matters only beside unpacked rows, and to weights. In wider integers, bit 0 is always the lowest.
    """

    def __init__(self, rows: ArrayLike | Iterable[bytes], bitorder: Literal["big", "little"] = "big") -> None:
        self.highest_first = one_of("bitorder", bitorder, ["little", "big"]) == 1
        if isinstance(rows, np.ndarray) and rows.dtype != object:
            array = rows
        else:
            listed: list[Any] = list(rows) if isinstance(rows, Iterable) else [rows]
            each = [np.frombuffer(row, np.uint8) if isinstance(row, bytes) else np.asarray(row) for row in listed]
            if len({row.shape for row in each}) > 1:
                raise ValueError("the rows of PackedBits differ in length")
            array = np.stack(each) if each else np.zeros((0, 0), np.uint8)
        if array.ndim != 2 or array.dtype.kind != "u":
            raise TypeError(f"the rows of PackedBits are {array.ndim}-D of {array.dtype}, but must be 2-D and unsigned")
        self.highest_first &= array.itemsize == 1
        self.bytes: NDArray[np.uint8] = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).view(np.uint8)

    def __len__(self) -> int:
        return len(self.bytes)


def is_a(value: object, module: str, *names: str) -> bool:
    """A library that has not been imported has made no value."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, name) for name in names))


def is_sparse(value: object) -> bool:
    library = sys.modules.get("scipy.sparse")
    return library is not None and bool(library.issparse(value))


def sparse_rows(matrix: Any, name: str) -> _core.Rows:
    if matrix.ndim != 2:
        raise ValueError(f"{name} is a sparse array with {matrix.ndim} dimensions, but must have 2")
    matrix = matrix.tocsr()
    if matrix.data.size and (matrix.dtype.kind == "c" or not matrix.data.min() > 0):
        # A stored zero is no member, and neither are duplicates that add up to it.
        matrix = matrix.copy()
        matrix.check_format()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return _core.rows_of_sparse(
        np.require(matrix.indices, requirements=["C", "A"]), matrix.indptr.astype(np.int64), name
    )


def bit_rows(array: NDArray[Any], name: str) -> Iterator[_core.Rows]:
    step = max(8 * BYTES_IN_CHUNK // max(array[:1].nbytes, 1), 1)
    for first in range(0, len(array), step):
        part = np.asarray(np.ma.filled(array[first : first + step], 0))
        small = part.dtype.kind == "b" or (part.dtype.kind == "u" and part.max(initial=0) <= 1)
        if not small and (others := np.argwhere((part != 0) & (part != 1))).size:
            row, column = others[0]
            raise ValueError(
                f"{name}[{first + row}, {column}] is {part[row, column]}, but a 2-D array must hold 0 and 1. "
                f"For rows of tokens pass {name}.tolist(), and for packed bits ssjoin.PackedBits({name})"
            )
        yield _core.rows_of_bits(np.ascontiguousarray(np.packbits(part if small else part != 0, axis=1)), True)


def object_rows(rows: Iterable[Any], name: str) -> Iterator[_core.Rows]:
    first = 0
    if isinstance(rows, (list, tuple)):
        while part := tuple(rows[first : first + ROWS_IN_CHUNK]):
            yield _core.rows_of_objects(part, name, first)
            first += len(part)
        return
    waiting: list[object] = []
    size = 0
    for row in rows:
        if not isinstance(row, (str, bytes, np.ndarray)) and isinstance(row, Iterable):
            row = tuple(row)  # The iterator may use it again for the next row, as groupby does.
        waiting.append(row.copy() if isinstance(row, np.ndarray) else row)
        size += 32 + (len(row) if isinstance(row, (str, bytes, tuple)) else getattr(row, "size", 0))
        if size >= BYTES_IN_CHUNK:
            yield _core.rows_of_objects(tuple(waiting), name, first)
            first, waiting, size = first + len(waiting), [], 0
    yield _core.rows_of_objects(tuple(waiting), name, first)


def unwrapped(rows: Any, name: str) -> Any:
    """What a data frame's column holds, in the form that is quickest to read."""
    if is_a(rows, "pandas", "DataFrame") or is_a(rows, "polars", "DataFrame"):
        columns = [rows.iloc[:, at] if hasattr(rows, "iloc") else rows.to_series(at) for at in range(rows.shape[1])]
        if len(columns) == 1:
            return unwrapped(columns[0], name)
        array = rows.to_numpy()
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{name} is a data frame, so choose one of its columns, or use ssjoin.merge")
        return array
    if is_a(rows, "pandas", "Series", "Index"):
        rows = rows.array
    if is_a(rows, "pandas.api.extensions", "ExtensionArray"):
        in_arrow = str(getattr(rows.dtype, "storage", "")).startswith("pyarrow")
        return rows.__arrow_array__() if in_arrow else np.asarray(rows, dtype=object).tolist()
    if is_a(rows, "polars", "Series") and is_a(rows.dtype, "polars", "Object"):
        return rows.to_list()
    return rows


class Input:
    """One argument's rows. Read `chunks()` once; the other members then describe them."""

    def __init__(self, rows: Any, name: str) -> None:
        self.name = name
        self.title = (name, "the column")  # What warnings call the input, and its columns.
        self.cells: list[list[str]] = []  # If each text is made of several columns.
        self.count = 0
        self.kinds: set[str] = set()
        self.width: int | None = None  # Of a matrix.
        if type(rows) is not list:
            rows = unwrapped(rows, name)
            if isinstance(rows, PackedBits):
                self.width = 8 * rows.bytes.shape[1]
            elif is_sparse(rows) or (isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "biuf"):
                self.width = rows.shape[-1]
        self._rows = rows
        self.lasting = isinstance(rows, Sized)  # The caller holds all rows, unlike those of a stream.

    def width_in_bytes(self) -> bool:
        return isinstance(self._rows, PackedBits)

    def chunks(self) -> Iterator[_core.Rows]:
        for chunk in self._read():
            kind = chunk.kind
            if kind != "nulls":
                if self.kinds and ("texts" in self.kinds) != (kind == "texts"):
                    raise TypeError(f"{self.name} has both texts and collections of tokens")
                if kind == "numbers" and not self.kinds and self.width is None and chunk.look_like_bits():
                    warn(f"{self.name} has no tokens but 0 and 1. If its rows are bits, pass numpy.array({self.name})")
                self.kinds.add(kind)
            self.count += len(chunk)
            yield chunk

    def _read(self) -> Iterable[_core.Rows]:
        rows, name = self._rows, self.name
        if type(rows) is list:
            return object_rows(rows, name)
        if isinstance(rows, PackedBits):
            step = max(8 * BYTES_IN_CHUNK // max(rows.bytes.shape[1], 1), 1)
            starts = range(0, len(rows), step)
            return (_core.rows_of_bits(rows.bytes[at : at + step], rows.highest_first) for at in starts)
        if self.width is not None:
            return [sparse_rows(rows, name)] if is_sparse(rows) else bit_rows(rows, name)
        if isinstance(rows, (str, bytes, bytearray)):
            raise TypeError(f"{name} is one string, but must be many rows. For a single text, pass [{name}]")
        if isinstance(rows, np.ndarray):
            if rows.ndim not in (1, 2):
                raise ValueError(f"{name} is an array with {rows.ndim} dimensions, but must have 1 or 2")
            return object_rows(rows.tolist(), name)
        if hasattr(rows, "__arrow_c_array__"):
            schema, array = rows.__arrow_c_array__()
            return [_core.rows_of_arrow(schema, array, name)]
        if hasattr(rows, "__arrow_c_stream__"):
            return iter(_core.ArrowStream(rows.__arrow_c_stream__(), name).next, None)
        if isinstance(rows, (Mapping, set, frozenset)):
            raise TypeError(f"{name} is {type(rows).__name__}, whose rows have no positions. Pass a list")
        if not isinstance(rows, Iterable):
            raise wrong_type(name, rows, "texts, collections of tokens, a matrix or a column")
        return object_rows(rows, name)


def check_alike(left: Input, right: Input, tokens: object) -> None:
    """Refuses two inputs that could match only by mistake."""
    if left.width is not None and right.width is not None and left.count and right.count:
        rounding = 8 if left.width_in_bytes() or right.width_in_bytes() else 1
        if -(-left.width // rounding) != -(-right.width // rounding):
            raise ValueError(f"left has {left.width} columns and right has {right.width}, but they must agree")
    if left.kinds and right.kinds and tokens is None and ("texts" in left.kinds) != ("texts" in right.kinds):
        raise TypeError(
            "one of left and right has texts, and the other tokens. Say how to cut them, as in tokens='words'"
        )


def as_list(column: Any, name: str) -> list[Any]:
    """A column's values as Python's own."""
    if isinstance(column, (str, bytes, Mapping)) or not isinstance(column, Iterable):
        raise wrong_type(name, column, "a column")
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(column, method):
            return list(getattr(column, method)())
    return list(column)
