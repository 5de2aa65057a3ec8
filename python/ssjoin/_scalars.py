"""Single values in one form, whichever library made them, and their texts."""

from __future__ import annotations

import datetime
import enum
import ipaddress
import numbers
import pathlib
import sys
import uuid
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._libraries import is_a

Temporal = datetime.datetime | datetime.time | datetime.timedelta


@dataclass(frozen=True)
class Precise:
    """A value with the three digits that Python's own types lack."""

    value: Temporal
    nanoseconds: int


# The text of each of these says all that there is to say of it.
WITH_TEXT = (
    numbers.Number,
    np.bool_,
    datetime.date,
    datetime.time,
    datetime.timedelta,
    np.datetime64,
    Precise,
    uuid.UUID,
    enum.Enum,
    pathlib.PurePath,
    ipaddress.IPv4Address,
    ipaddress.IPv6Address,
    ipaddress.IPv4Network,
    ipaddress.IPv6Network,
)


def has_text(kind: type) -> bool:
    pandas = sys.modules.get("pandas")
    return issubclass(kind, WITH_TEXT) or (pandas is not None and issubclass(kind, (pandas.Period, pandas.Interval)))


def with_nanoseconds(values: list[Any], nanoseconds: list[int]) -> list[Any]:
    pairs = zip(values, nanoseconds, strict=True)
    return [Precise(value, more) if more and value is not None else value for value, more in pairs]


def temporal_values(array: NDArray[Any], name: str) -> list[Any]:
    """Of `datetime64` or `timedelta64`, for which `tolist` gives bare integers as soon as Python's types fall short."""
    if np.datetime_data(array.dtype)[0] == "ns":
        coarse = array.astype(f"{array.dtype.kind}8[us]")
        return with_nanoseconds(coarse.tolist(), (array - coarse).astype(np.int64).tolist())
    values: list[Any] = array.tolist()
    if int in set(map(type, values)):
        raise ValueError(f"{name} has a value of {array.dtype} that no datetime or timedelta of Python can hold")
    return values


def standard(value: Any, name: str) -> Any:
    """None for every kind of null, and Python's own types or `Precise` for the times of NumPy and pandas."""
    if _core.is_null(value) or (isinstance(value, Decimal) and value.is_nan()):
        return None
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return temporal_values(np.array([value]), name)[0]
    if isinstance(value, datetime.datetime) and is_a(value, "pandas", "Timestamp"):
        moment: Any = value
        return with_nanoseconds([moment.to_pydatetime(warn=False)], [moment.nanosecond])[0]
    if isinstance(value, datetime.timedelta) and is_a(value, "pandas", "Timedelta"):
        duration: Any = value
        return standard(duration.to_timedelta64(), name)
    return value


def spelled(value: Any, name: str) -> str:
    """As a file would have it. Its type must pass `has_text`."""
    if type(value) is int:
        return str(value)
    if type(value) is not float:
        value = standard(value, name)
    if value is None or value != value:
        return ""
    if isinstance(value, (float, np.floating)):
        # pandas makes floats of whole numbers as soon as one is missing.
        if value.is_integer():
            return str(int(value))
        return str(value if isinstance(value, float) else float(np.format_float_scientific(value)))
    if isinstance(value, Decimal):
        return f"{value:f}" if abs(value.adjusted()) < 100 else str(value)
    if isinstance(value, Precise):
        if isinstance(value.value, datetime.timedelta):
            text = str(value.value) + ("" if value.value.microseconds else ".000000")
        else:
            text = value.value.isoformat(timespec="microseconds").replace("T", " ")
        end = text.index(".") + len(".000000")
        return f"{text[:end]}{value.nanoseconds:03}{text[end:]}"
    # pandas has no dates but these.
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return str(value.date())
    return str(value)
