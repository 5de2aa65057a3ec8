"""The rows that native code does not know: mappings, RDKit's fingerprints, and the other collections."""

from __future__ import annotations

import array
import collections
import functools
import itertools
import numbers
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence, Set, ValuesView
from typing import Any

import numpy as np

from ._columns import Record, values_of
from ._libraries import is_a, is_column

NO_PLACE = 2 * sys.maxsize + 1
RDKIT = "rdkit.DataStructs.cDataStructs"
COUNT_VECTORS = ("IntSparseIntVect", "UIntSparseIntVect", "LongSparseIntVect", "ULongSparseIntVect")
NO_COLLECTIONS = (bytearray, memoryview, collections.UserString)


class Bits(bytearray):
    """Eight to a byte, the lowest first."""


class Counts(dict[int, int]):
    """How often each feature occurs."""


class CollectionReader:
    """Gives a row's tokens as a list, a set, `Bits` or `Counts`, and remembers what an argument's rows were."""

    def __init__(self, name: str, column: str = "") -> None:
        self.name = name
        self.column = column  # Of a frame.
        self.width: int | None = None  # Of fingerprints.
        self.has_counts = False
        self.has_values = False  # Numbers other than 0 and 1, which are ignored.
        self._methods: dict[type, Callable[[CollectionReader, Any, int], Any]] = {}

    def __call__(self, row: Any, place: int = NO_PLACE) -> Any:
        method = self._methods.get(type(row))
        if method is None:
            method = self._methods[type(row)] = self._method_for(row, place)
        return method(self, row, place)

    def _at(self, place: int) -> str:
        return self.name if place == NO_PLACE else f"{self.name}[{place}]"

    def _method_for(self, row: Any, place: int) -> Callable[[CollectionReader, Any, int], Any]:
        if isinstance(row, (Bits, Counts)):
            return lambda _, tokens, __: tokens
        if isinstance(row, Mapping):
            return CollectionReader._mapping
        if isinstance(row, np.ndarray):
            return CollectionReader._array
        if is_a(row, RDKIT, "ExplicitBitVect"):
            return CollectionReader._bit_vector
        if is_a(row, RDKIT, "SparseBitVect"):
            return CollectionReader._sparse_bit_vector
        if is_a(row, RDKIT, *COUNT_VECTORS):
            return CollectionReader._count_vector
        if is_column(row):
            return lambda own, column, at: values_of(column, own._at(at))
        # Compressed bitmaps and the like have the methods of a set, but do not say that they are one.
        if isinstance(row, Set) or hasattr(type(row), "isdisjoint"):
            return lambda _, tokens, __: set(tokens)
        if isinstance(row, (Sequence, Iterator, ValuesView, array.array)) and not isinstance(row, NO_COLLECTIONS):
            return lambda _, tokens, __: list(tokens)
        kinds = "a text, a collection of tokens" + (", a number, a time" if self.column else "") + " or a fingerprint"
        raise TypeError(f"{self._at(place)} is {type(row).__name__}, but must be {kinds}. Convert it first")

    def _array(self, row: Any, place: int) -> Any:
        if row.ndim != 1 or row.dtype.kind in "mMV":
            wanted = "a row must be 1-D, of strings or numbers"
            raise TypeError(f"{self._at(place)} is a {row.ndim}-D array of {row.dtype}, but {wanted}")
        return row.tolist()

    def _mapping(self, row: Mapping[Any, Any], place: int) -> set[Any]:
        kinds = frozenset(map(type, row.values()))
        if not isinstance(row, Record):
            if kinds <= {type(None)}:
                return set(row)
            if are_numbers(kinds):
                self.has_values = self.has_values or not {0, 1}.issuperset(row.values())
                return {token for token, number in row.items() if number and number == number}
        fields = ", ".join(map(repr, itertools.islice(row, 20)))
        first = next((name for name, value in row.items() if isinstance(value, str)), next(iter(row), ""))
        example = f"{self.column}.{first}" if self.column else first
        raise TypeError(f"{self._at(place)} is a record with the fields {fields}. Choose one, as in on={example!r}")

    def _bit_vector(self, row: Any, place: int) -> Bits:
        self._check_alike(row.GetNumBits(), False, place)
        return Bits(sys.modules[RDKIT].BitVectToBinaryText(row))

    def _sparse_bit_vector(self, row: Any, place: int) -> list[int]:
        self._check_alike(row.GetNumBits(), False, place)
        # RDKit gives the upper half of the positions as negative numbers.
        return [bit & 0xFFFF_FFFF for bit in row.GetOnBits()]

    def _count_vector(self, row: Any, place: int) -> Counts:
        self._check_alike(row.GetLength(), True, place)
        return Counts(row.GetNonzeroElements())

    def _check_alike(self, width: int, counts: bool, place: int) -> None:
        if self.width is None:
            self.width, self.has_counts = width, counts
        elif width != self.width or counts != self.has_counts:
            own, before = fingerprint_of(width, counts), fingerprint_of(self.width, self.has_counts)
            raise ValueError(f"{self._at(place)} has {own}, but the fingerprints before it have {before}")


@functools.lru_cache
def are_numbers(kinds: frozenset[type]) -> bool:
    return all(issubclass(kind, (numbers.Number, np.bool_)) for kind in kinds)


def fingerprint_of(width: int, counts: bool) -> str:
    return f"{width} {'counts' if counts else 'bits'}"
