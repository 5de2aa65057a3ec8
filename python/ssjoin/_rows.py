"""Every kind of input, as chunks that native code reads. No optional library is imported here."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sized
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._collections import CollectionReader, fingerprint_of
from ._columns import array_of, fields_of, is_read_in_place, values_of
from ._keywords import one_of, wrong_type
from ._libraries import is_a, is_arrow, is_column, is_frame, is_sparse
from ._streams import errors_restored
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


def sparse_rows(matrix: Any, reader: CollectionReader) -> _core.Rows:
    if matrix.ndim != 2:
        raise ValueError(f"{reader.name} is a sparse array with {matrix.ndim} dimensions, but must have 2")
    matrix = matrix.tocsr()
    least = 0 if matrix.dtype.kind == "c" else matrix.data.min(initial=1)
    if not least > 0:
        # A stored zero is no member, and neither are duplicates that add up to it.
        matrix = matrix.copy()
        matrix.check_format()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        reader.has_values = bool((matrix.data != 1).any())
    else:
        reader.has_values = bool(least < 1 or matrix.data.max(initial=1) > 1)
    return _core.rows_of_sparse(
        np.require(matrix.indices, requirements=["C", "A"]), matrix.indptr.astype(np.int64), reader.name
    )


def bit_rows(array: NDArray[Any], name: str, places: list[int] | None) -> Iterator[_core.Rows]:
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
        if places is not None:
            part, in_order = np.zeros((len(part), max(places) + 1), part.dtype), part
            part[:, places] = in_order
        yield _core.rows_of_bits(np.ascontiguousarray(np.packbits(part if small else part != 0, axis=1)), True)


def object_rows(rows: Iterable[Any], reader: CollectionReader, first: int = 0) -> Iterator[_core.Rows]:
    if isinstance(rows, (list, tuple)):
        for at in range(0, len(rows), ROWS_IN_CHUNK):
            yield _core.rows_of_objects(tuple(rows[at : at + ROWS_IN_CHUNK]), reader.name, first + at, reader)
        return
    waiting: list[object] = []
    size = 0
    for row in rows:
        if isinstance(row, (str, bytes, tuple)):
            size += len(row)
        elif type(row) in (list, set, np.ndarray):
            row = row.copy()  # The iterator may use it again for the next row, as groupby does.
            size += row.size if isinstance(row, np.ndarray) else len(row)
        elif not _core.is_null(row):
            row = reader(row, first + len(waiting))
            size += len(row)
        waiting.append(row)
        size += 32
        if size >= BYTES_IN_CHUNK:
            yield _core.rows_of_objects(tuple(waiting), reader.name, first, reader)
            first, waiting, size = first + len(waiting), [], 0
    yield _core.rows_of_objects(tuple(waiting), reader.name, first, reader)


def arrow_rows(rows: Any, name: str) -> Iterator[_core.Rows]:
    if hasattr(rows, "__arrow_c_array__"):
        schema, array = rows.__arrow_c_array__()
        yield _core.rows_of_arrow(schema, array, name)
    elif is_a(rows, "pyarrow", "RecordBatchReader"):
        for batch in rows:  # This way its own exceptions come through.
            yield from arrow_rows(batch, name)
    else:
        with errors_restored():
            yield from iter(_core.ArrowStream(rows.__arrow_c_stream__(), name).next, None)


def columns_of_frame(frame: Any) -> list[Any]:
    if is_a(frame, "pandas", "DataFrame"):
        return [frame.iloc[:, at] for at in range(frame.shape[1])]
    return list(frame.get_columns() if is_a(frame, "polars", "DataFrame") else frame.columns)


def matrix_of(frame: Any, name: str) -> NDArray[Any]:
    """Of a frame with several columns, which must hold bits."""
    if is_a(frame, "pandas", "DataFrame"):
        if all(kind.kind in "biuf" for kind in frame.dtypes):
            array = frame.to_numpy()
            return np.asarray(array if array.dtype != object else frame.to_numpy(np.float64, na_value=np.nan))
    elif is_a(frame, "polars", "DataFrame") and (array := frame.to_numpy()).dtype.kind in "biuf":
        return np.asarray(array)
    raise TypeError(f"{name} is a table, so choose one of its columns with on=")


class Input:
    """One argument's rows. Read `chunks()` once; the other members then describe them."""

    def __init__(self, rows: Any, name: str) -> None:
        self.name = name
        self.title = (name, "the column")  # What warnings call the input, and its columns.
        self.cells: list[list[str]] = []  # If the texts of the next chunk are each made of several columns.
        self.count = 0
        self.kinds: set[str] = set()
        self.reader = CollectionReader(name)
        self.matrix_width: int | None = None
        self.labels: list[Hashable] | None = None  # Of the columns of a frame of bits.
        self._places: list[int] | None = None  # The tokens of those columns, unless they are their positions.
        if type(rows) is not list:
            if is_a(rows, "polars", "LazyFrame"):
                rows = rows.collect()
            if is_frame(rows) and rows.shape[1] == 1:
                (rows,) = columns_of_frame(rows)
            elif is_frame(rows):
                rows, self.labels = matrix_of(rows, name), list(rows.columns)
            rows = array_of(rows)
            if isinstance(rows, PackedBits):
                self.matrix_width = 8 * rows.bytes.shape[1]
            elif is_sparse(rows) or (isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "biuf"):
                self.matrix_width = rows.shape[-1]
        self._rows = rows
        self.lasting = isinstance(rows, Sized)  # The caller holds all rows, unlike those of a stream.

    @property
    def width(self) -> int | None:
        """Of a matrix or of fingerprints."""
        return self.reader.width if self.matrix_width is None else self.matrix_width

    def width_in_bytes(self) -> bool:
        return isinstance(self._rows, PackedBits)

    def align(self, labels: list[Hashable], owner: str) -> None:
        """Gives each column the token of its name among those of another frame. Names that are new there follow."""
        if self.labels is None or self.labels == labels:
            return
        if len(set(labels)) < len(labels) or len(set(self.labels)) < len(self.labels):
            raise ValueError(f"the columns of {self.name} and of {owner} go by name, but two have the same")
        if set(labels).isdisjoint(self.labels):
            raise ValueError(
                f"the columns of {self.name} and of {owner} go by name, but share none. "
                f"To take them by position, pass {self.name}.to_numpy()"
            )
        places = {label: at for at, label in enumerate(dict.fromkeys(labels + self.labels))}
        self._places, self.labels = [places[label] for label in self.labels], list(places)
        self.matrix_width = len(places)

    def chunks(self, tokens: object, given: Mapping[str, Any] | None = None) -> Iterator[_core.Rows]:
        """It warns only if it is given the keywords of the call."""
        for chunk in self._read():
            kind = chunk.kind
            if kind != "nulls":
                if self.kinds and ("texts" in self.kinds) != (kind == "texts"):
                    raise TypeError(f"{self.name} has both texts and collections of tokens")
                if tokens != "plain" and (row := chunk.first_binary()) is not None:
                    raise ValueError(
                        f"{self.name}[{self.count + row}] has bytes that are not UTF-8. "
                        "Decode texts first, and pass fingerprints as ssjoin.PackedBits"
                    )
                leads = given is not None and not self.kinds and self.width is None
                if leads and (message := chunk.warning(self.name, tokens is not None)):
                    warn(message)
                self.kinds.add(kind)
            self.count += len(chunk)
            yield chunk
        if given is not None:
            if self.reader.has_counts and hasattr(given.get("weights"), "items"):
                raise ValueError(f"{self.name} has count vectors, for which weights can only be 'idf'")
            if self.reader.has_values and given.get("values") is None:
                warn(_core.warn_of_values(self.title[0], "values=False"))

    def _read(self) -> Iterable[_core.Rows]:
        rows, name = self._rows, self.name
        if type(rows) is list:
            return object_rows(rows, self.reader)
        if isinstance(rows, PackedBits):
            step = max(8 * BYTES_IN_CHUNK // max(rows.bytes.shape[1], 1), 1)
            starts = range(0, len(rows), step)
            return (_core.rows_of_bits(rows.bytes[at : at + step], rows.highest_first) for at in starts)
        if is_sparse(rows):
            return [sparse_rows(rows, self.reader)]
        if self.matrix_width is not None:
            return bit_rows(rows, name, self._places)
        if isinstance(rows, (str, bytes, bytearray)):
            raise TypeError(f"{name} is one string, but must be many rows. For a single text, pass [{name}]")
        if isinstance(rows, np.ndarray):
            if rows.ndim not in (1, 2):
                raise ValueError(f"{name} is an array with {rows.ndim} dimensions, but must have 1 or 2")
            return object_rows(values_of(rows, name), self.reader)
        if is_column(rows) and not is_read_in_place(rows):
            fields = list((fields_of(rows) or {}).values())
            if len(fields) == 1 and is_read_in_place(fields[0]):
                return arrow_rows(fields[0], name)
            return self._by_values(rows)
        if is_a(rows, "datasets", "Dataset"):
            raise TypeError(f"{name} is a table, so choose one of its columns with on=")
        if is_arrow(rows):
            return arrow_rows(rows, name)
        if isinstance(rows, (Mapping, set, frozenset)):
            raise TypeError(f"{name} is {type(rows).__name__}, whose rows have no positions. Pass a list")
        if not isinstance(rows, Iterable):
            raise wrong_type(name, rows, "texts, collections of tokens, a matrix or a column")
        return object_rows(rows, self.reader)

    def _by_values(self, column: Any) -> Iterator[_core.Rows]:
        try:
            yield from object_rows(values_of(column, self.name), self.reader)
        except TypeError as error:
            kind = f"the Arrow type {column.type}" if hasattr(column, "type") else f"the type {column.dtype}"
            raise TypeError(str(error) if kind in str(error) else f"{self.name} has {kind}, and {error}") from None


def check_alike(left: Input, right: Input, tokens: object) -> None:
    """Refuses two inputs that could match only by mistake."""
    if left.width is not None and right.width is not None and left.count and right.count:
        if left.reader.has_counts != right.reader.has_counts:
            ours, theirs = fingerprint_of(left.width, left.reader.has_counts), right.reader.has_counts
            raise ValueError(
                f"left has {ours} and right has {fingerprint_of(right.width, theirs)}, but they must agree"
            )
        rounding = 8 if left.width_in_bytes() or right.width_in_bytes() else 1
        if -(-left.width // rounding) != -(-right.width // rounding) and not (left.labels and right.labels):
            raise ValueError(f"left has {left.width} columns and right has {right.width}, but they must agree")
    if left.kinds and right.kinds and tokens is None and ("texts" in left.kinds) != ("texts" in right.kinds):
        raise TypeError(
            "one of left and right has texts, and the other tokens. Say how to cut them, as in tokens='words'"
        )


def with_named_weights(given: Mapping[str, Any], labels: list[Hashable] | None) -> Mapping[str, Any]:
    """Weights may name the columns of a frame of bits, whose tokens are their positions."""
    if labels is None or not hasattr(given.get("weights"), "items"):
        return given
    places = {label: at for at, label in enumerate(labels)}
    return {**given, "weights": {places.get(token, token): weight for token, weight in given["weights"].items()}}
