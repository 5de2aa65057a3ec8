"""The keys of `same`, as numbers that both inputs share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._rows import as_list

SPACES = " \t\n\v\f\r\xa0"
NO_KEY = -1


def columns_in(same: Any, name: str) -> list[Any]:
    """`same` is a column of keys, or a list of columns. A tuple among the keys is one key."""
    first = same[0] if isinstance(same, (list, tuple)) and same else None
    several = isinstance(first, Iterable) and not isinstance(first, (str, bytes, tuple, frozenset))
    return [as_list(column, name) for column in (same if several else [same])]


class Keys(NamedTuple):
    codes: list[NDArray[np.int64]]
    """For each input, a code for each row."""
    distinct: tuple[Hashable, ...]
    """The key of each code."""


class KeyCodes:
    def __init__(self, missing: list[str]) -> None:
        self._absent = {"", *(marker.strip(SPACES) for marker in missing)}
        self._codes: dict[Hashable, int] = {}

    def of(self, columns: list[list[Any]], name: str) -> NDArray[np.int64]:
        if len({len(column) for column in columns}) > 1:
            raise ValueError(f"the columns of {name} differ in length")
        keys = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
        try:
            distinct = dict.fromkeys(keys, NO_KEY)
        except TypeError as error:
            raise TypeError(f"{name} has a key that cannot be compared: {error}") from None
        for key in distinct:
            if (clean := self._cleaned(key)) is not None:
                distinct[key] = self._codes.setdefault(clean, len(self._codes))
        return np.fromiter(map(distinct.__getitem__, keys), np.int64, len(keys))

    def distinct(self) -> tuple[Hashable, ...]:
        return tuple(self._codes)

    def _cleaned(self, key: Hashable) -> Hashable:
        """None if it matches nothing. Strings are trimmed, as on the command line."""
        if isinstance(key, str):
            key = key.strip(SPACES)
            return None if key in self._absent else key
        if isinstance(key, tuple):
            parts = tuple(map(self._cleaned, key))
            return None if None in parts else parts
        return None if _core.is_null(key) else key


def keys_of(given: Mapping[str, Any], sides: int, missing: list[str]) -> Keys | None:
    same, right_same = given.get("same"), given.get("right_same")
    if right_same is not None and (same is None or sides == 1):
        raise ValueError("right_same needs same, and two inputs")
    if same is None:
        return None
    codes = KeyCodes(missing)
    left = columns_in(same, "same")
    if sides == 1:
        return Keys([codes.of(left, "same")], codes.distinct())
    if right_same is not None:
        right = columns_in(right_same, "right_same")
    elif len(left) == 2:
        right = [left.pop()]
    else:
        raise ValueError("with two inputs, same needs right_same: the keys of the right rows")
    if len(left) != len(right):
        raise ValueError(f"same has {len(left)} columns, but right_same has {len(right)}")
    return Keys([codes.of(left, "same"), codes.of(right, "right_same")], codes.distinct())
