"""The keys of `same`, as numbers that both inputs share."""

from __future__ import annotations

import datetime
import enum
import numbers
from collections.abc import Collection, Hashable, Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._columns import values_of
from ._libraries import is_a, is_frame
from ._rows import columns_of_frame
from ._scalars import Precise, has_text, spelled, standard

SPACES = " \t\n\v\f\r\xa0"
NO_KEY = -1
PLAIN_NUMBERS = {int, float, bool}


class KeyColumns(list[Any]):
    """Columns of one input, whatever they hold."""


class Keys(NamedTuple):
    codes: list[NDArray[np.int64]]
    """For each input, a code for each row."""
    distinct: tuple[Hashable, ...]
    """The key of each code."""


def columns_in(same: Any, name: str) -> list[list[Any]]:
    """`same` is a column of keys, a list of columns, or a frame. A tuple among the keys is one key."""
    if is_frame(same):
        same = KeyColumns(columns_of_frame(same))
    first = same[0] if isinstance(same, (list, tuple)) and same else None
    several = isinstance(first, Iterable) and not isinstance(first, (str, bytes, tuple, frozenset))
    return [values_of(column, name) for column in (same if several or isinstance(same, KeyColumns) else [same])]


class KeyCodes:
    def __init__(self, missing: list[str]) -> None:
        self._absent = {"", *(marker.strip(SPACES) for marker in missing)}
        self._codes: dict[Hashable, int] = {}
        self.has_zones = False
        self.keys: list[list[Any]] = []
        """For each input, its distinct keys as they came, without the empty ones."""

    def of(self, columns: list[list[Any]], name: str) -> NDArray[np.int64]:
        if len({len(column) for column in columns}) != 1:
            raise ValueError(f"the columns of {name} differ in length" if columns else f"{name} has no column")
        keys = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
        try:
            distinct = dict.fromkeys(keys, NO_KEY)
        except TypeError as error:
            raise TypeError(f"{name} has a key that cannot be compared: {error}") from None
        present = []
        for key in distinct:
            if (clean := self.cleaned(key, name)) is not None:
                distinct[key] = self._codes.setdefault(clean, len(self._codes))
                present.append(key)
        self.keys.append(present)
        if not self.has_zones:
            return np.fromiter(map(distinct.__getitem__, keys), np.int64, len(keys))
        # Python calls two times equal that are an hour apart, if the clocks were put back between them.
        cleaned = (self.cleaned(key, name) for key in keys)
        codes = (NO_KEY if key is None else self._codes.setdefault(key, len(self._codes)) for key in cleaned)
        return np.fromiter(codes, np.int64, len(keys))

    def distinct(self) -> tuple[Hashable, ...]:
        return tuple(self._codes)

    def cleaned(self, key: Any, name: str) -> Any:
        """Equal for keys that mean the same, and None if it matches nothing. Strings are trimmed."""
        if isinstance(key, str):
            key = key.strip(SPACES)
            return None if key in self._absent else key
        if type(key) in PLAIN_NUMBERS:
            return key if key == key else None
        if isinstance(key, tuple):
            parts = tuple([self.cleaned(part, name) for part in key])
            return None if None in parts else parts
        key = standard(key, name)
        if key is None:
            return None
        if isinstance(key, Precise):
            return Precise(self.cleaned(key.value, name), key.nanoseconds)
        if isinstance(key, datetime.datetime):
            self.has_zones = self.has_zones or key.tzinfo is not None
            return key if key.tzinfo is None else key.astimezone(datetime.timezone.utc)
        if isinstance(key, datetime.date):
            return datetime.datetime.combine(key, datetime.time())
        if isinstance(key, np.generic):
            return key.item()
        if is_a(key, "pyarrow", "Scalar"):
            return self.cleaned(key.as_py(), name)
        has_own = any("__eq__" in vars(kind) for kind in type(key).__mro__[:-1])
        has_equality = has_own and isinstance(key == key, (bool, np.bool_))  # That of tensors gives a tensor.
        if not has_equality and not isinstance(key, enum.Enum):
            raise TypeError(f"{name} has a key that is {type(key).__name__}, which has no equality of its own")
        return key


def family_of(key: Any) -> object:
    """Keys of two families are never equal."""
    if isinstance(key, Precise):
        return family_of(key.value)
    if isinstance(key, (datetime.date, datetime.time)):
        return isinstance(key, datetime.date), getattr(key, "tzinfo", None) is not None
    if is_a(key, "pandas", "Period"):
        return key.freqstr
    return next((family for family in (str, bytes, numbers.Number) if isinstance(key, family)), type(key))


def described(key: Any) -> str:
    value = key.value if isinstance(key, Precise) else key
    zone = " with a time zone" if getattr(value, "tzinfo", None) is not None else ""
    unit = f" of {key.freqstr}" if is_a(key, "pandas", "Period") else ""
    return f"{type(value).__name__}{zone}{unit}"


def check_types(sides: list[Collection[Any]], codes: KeyCodes) -> None:
    """Refuses keys whose types alone keep them apart. Each side has the distinct keys of one input."""
    kinds = [set(map(type, keys)) for keys in sides]
    all_kinds = kinds[0] | kinds[-1]
    if all_kinds <= {str} or all_kinds <= PLAIN_NUMBERS:
        return
    if all_kinds == {tuple} and len(sizes := {len(key) for keys in sides for key in keys}) == 1:
        for at in range(sizes.pop()):
            check_types([[key[at] for key in keys] for keys in sides], codes)
        return
    if len(sides) == 2 and all(sides):
        left, right = ({codes.cleaned(key, "same"): key for key in dict.fromkeys(keys)} for keys in sides)
        if left.keys().isdisjoint(right) and set(map(family_of, left)).isdisjoint(map(family_of, right)):
            ours, theirs = (described(next(iter(keys))) for keys in sides)
            raise TypeError(
                f"same has keys of {ours} in left and of {theirs} in right, which can never be equal. Convert one"
            )
    moments = (key for keys in sides for key in keys if isinstance(key, (datetime.date, Precise)))
    if codes.has_zones and len(examples := {family_of(key): key for key in moments}) > 1:
        ours, theirs, *_ = map(described, examples.values())
        raise TypeError(f"same has keys of {ours} and of {theirs}, which can never be equal. Convert one")
    if len(all_kinds) > 1:
        check_spellings([key for keys in sides for key in dict.fromkeys(keys)], codes)


def check_spellings(keys: list[Any], codes: KeyCodes) -> None:
    """Refuses keys that read the same but are unequal, such as 7 and "7", or 0.1 in 32 and in 64 bits."""
    first: dict[str, Any] = {}
    for key in keys:
        has_digits = not isinstance(key, int) or key.bit_length() < 1000
        if not isinstance(key, str) and not (has_text(type(key)) and has_digits):
            continue
        text = key.strip(SPACES) if isinstance(key, str) else spelled(key, "same")
        other = first.setdefault(text.rstrip("0") if isinstance(key, Decimal) and "." in text else text, key)
        if type(other) is not type(key) and codes.cleaned(other, "same") != codes.cleaned(key, "same"):
            raise TypeError(
                f"same has the key {text} both as {described(other)} and as {described(key)}, "
                "which are not equal. Convert one"
            )


def keys_of(given: Mapping[str, Any], sides: int, missing: list[str]) -> Keys | None:
    same, right_same = given.get("same"), given.get("right_same")
    if right_same is not None and (same is None or sides == 1):
        raise ValueError("right_same needs same, and two inputs")
    if same is None:
        return None
    columns = [columns_in(same, "same")]
    if sides == 2:
        if right_same is not None:
            columns.append(columns_in(right_same, "right_same"))
        elif len(columns[0]) == 2 and not is_frame(same):
            columns.append([columns[0].pop()])
        else:
            raise ValueError("with two inputs, same needs right_same: the keys of the right rows")
        if len(columns[0]) != len(columns[1]):
            raise ValueError(f"same has {len(columns[0])} columns, but right_same has {len(columns[1])}")
    codes = KeyCodes(missing)
    found = [codes.of(own, name) for own, name in zip(columns, ("same", "right_same"), strict=False)]
    check_types(list(codes.keys), codes)
    return Keys(found, codes.distinct())
