"""A sample of each type of NumPy, pandas, Polars and Arrow."""

import datetime
import uuid
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas
import polars as pl
import pyarrow as pa


class Sample(NamedTuple):
    column: object
    """Two values that differ as little as the type allows, the first again, and a null if the type has one."""
    text: object
    """What the first value reads as: a text, a list of tokens, or None if it cannot be compared."""
    is_key: bool = True


def abab(first, second):
    return [first, second, first, None]


DAY, NEXT_DAY = datetime.date(2020, 1, 2), datetime.date(2020, 1, 3)
# A time zone whose name has "str" in it.
ZONE = "Australia/Brisbane"
TEXTS, BYTES = abab("red fox", "blue whale"), abab(b"red fox", b"blue whale")
LISTS, RECORDS = abab([1, 2], [1, 3]), abab({"a": "red fox"}, {"a": "blue whale"})
DECIMALS = abab(Decimal("1.50"), Decimal("1.51"))
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
FRACTIONS = {"s": "", "ms": ".001000", "us": ".000001", "ns": ".000000001"}
CLOCK = 3 * 3600 + 4 * 60 + 5
MOMENT = 1577923200 + CLOCK
INTEGERS = [(sign, bits) for sign in ("", "u") for bits in (8, 16, 32, 64)]


def ticks(seconds, unit):
    first = seconds * PER_SECOND[unit] + (unit != "s")
    return abab(first, first + 1)


def largest(sign, bits):
    most = 2 ** (bits - (sign == "")) - 1
    return abab(most, most - 1)


def numpy_samples():
    for sign, bits in INTEGERS:
        yield Sample(np.array(largest(sign, bits)[:3], f"{sign}int{bits}"), str(largest(sign, bits)[0]))
    for kind in (np.float16, np.float32, np.float64, np.longdouble):
        yield Sample(np.array(["0.1", "0.2", "0.1", "nan"]).astype(kind), "0.1")
    for kind in (np.complex64, np.complex128, np.clongdouble):
        yield Sample(np.array([1 + 2j, 1 + 3j, 1 + 2j], kind), "(1+2j)")
    yield Sample(np.array([True, False, True]), "True")
    yield Sample(np.array(TEXTS[:3]), "red fox")
    yield Sample(np.array(BYTES[:3]), "red fox")
    yield Sample(np.array(TEXTS, object), "red fox")
    if hasattr(np.dtypes, "StringDType"):
        yield Sample(np.array(TEXTS, np.dtypes.StringDType(na_object=None)), "red fox")
    yield Sample(np.array(abab(DAY, NEXT_DAY), "M8[D]"), "2020-01-02")
    for unit, fraction in FRACTIONS.items():
        yield Sample(np.array(ticks(MOMENT, unit), f"M8[{unit}]"), "2020-01-02 03:04:05" + fraction)
        yield Sample(np.array(ticks(CLOCK, unit), f"m8[{unit}]"), "3:04:05" + fraction)


def arrow_samples():
    for sign, bits in INTEGERS:
        yield Sample(pa.array(largest(sign, bits), f"{sign}int{bits}"), str(largest(sign, bits)[0]))
    for kind in (np.float16, np.float32, np.float64):
        yield Sample(pa.array(np.array([0.1, 0.2, 0.1, 0], kind), mask=np.arange(4) == 3), "0.1")
    yield Sample(pa.array(abab(True, False)), "True")
    for kind in (pa.string(), pa.large_string(), pa.string_view(), pa.dictionary(pa.int8(), pa.string())):
        yield Sample(pa.array(TEXTS, kind), "red fox")
    for kind in (pa.binary(), pa.large_binary(), pa.binary_view()):
        yield Sample(pa.array(BYTES, kind), "red fox")
    yield Sample(pa.array(abab(b"red", b"fox"), pa.binary(3)), "red")
    yield Sample(pa.array(abab(b"a\x80", b"a\x81")), None)
    for bits in (32, 64, 128, 256):
        if hasattr(pa, f"decimal{bits}"):
            yield Sample(pa.array(DECIMALS, getattr(pa, f"decimal{bits}")(5, 2)), "1.50")
    for kind in (pa.date32(), pa.date64()):
        yield Sample(pa.array(abab(DAY, NEXT_DAY), kind), "2020-01-02")
    for unit, fraction in FRACTIONS.items():
        yield Sample(pa.array(ticks(MOMENT, unit), pa.timestamp(unit)), "2020-01-02 03:04:05" + fraction)
        yield Sample(pa.array(ticks(MOMENT, unit), pa.timestamp(unit, ZONE)), f"2020-01-02 13:04:05{fraction}+10:00")
        yield Sample(pa.array(ticks(CLOCK, unit), pa.duration(unit)), "3:04:05" + fraction)
        time = pa.time32 if unit in ("s", "ms") else pa.time64
        yield Sample(pa.array(ticks(CLOCK, unit), time(unit)), "03:04:05" + fraction)
    yield Sample(pa.array(abab((1, 2, 0), (2, 1, 0)), pa.month_day_nano_interval()), None, False)
    yield Sample(pa.array(abab(7, 8)).dictionary_encode(), "7")
    yield Sample(pa.RunEndEncodedArray.from_arrays([2, 3, 4, 5], pa.array(TEXTS))[1:], "red fox")
    for kind in (pa.list_, pa.large_list, pa.list_view, pa.large_list_view, lambda item: pa.list_(item, 2)):
        yield Sample(pa.array(LISTS, kind(pa.int16())), [1, 2], False)
    yield Sample(pa.array(abab(["a", "b"], ["a", "c"]), pa.list_(pa.string_view())), ["a", "b"], False)
    yield Sample(pa.array(abab([True, False], [False, True])), [0], False)
    yield Sample(pa.array(abab([[1]], [[2]])), None, False)
    yield Sample(pa.array(abab([DAY], [NEXT_DAY])), None, False)
    yield Sample(pa.array(RECORDS), None, False)
    yield Sample(pa.array(abab({"a": 1, "b": 1}, {"a": 1, "b": 2})), None, False)
    yield Sample(pa.array(RECORDS, pa.struct([("a", pa.string_view())])), None, False)
    yield Sample(pa.array(abab([("a", 1)], [("b", 1)]), pa.map_(pa.string(), pa.int8())), ["a"], False)
    yield Sample(pa.array(abab([("a", "x")], [("a", "y")]), pa.map_(pa.string(), pa.string())), None, False)
    codes, children = pa.array([0, 1, 0], pa.int8()), [pa.array(["red fox"] * 3), pa.array([7] * 3)]
    yield Sample(pa.UnionArray.from_sparse(codes, children), "red fox")
    yield Sample(pa.UnionArray.from_dense(codes, pa.array([0, 0, 1], pa.int32()), children), "red fox")
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(np.array(LISTS[:3]))
    yield Sample(tensors, [1, 2], False)
    if hasattr(pa, "json_"):
        ids = abab(uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes)
        yield Sample(pa.array(ids, pa.binary(16)).cast(pa.uuid()), str(uuid.UUID(int=1)))
        yield Sample(pa.array(abab('"red"', '"fox"')).cast(pa.json_()), '"red"')
        yield Sample(pa.array(abab(1, 0), pa.int8()).cast(pa.bool8()), "True")
        yield Sample(pa.array(BYTES).cast(pa.opaque(pa.binary(), "shape", "maker")), None, False)


def polars_samples():
    for name in ("Int128", "UInt128", *(f"{sign.upper()}Int{bits}" for sign, bits in INTEGERS)):
        if hasattr(pl, name):
            values = largest("u" * name.startswith("U"), int(name.partition("Int")[2]))
            yield Sample(pl.Series(values, dtype=getattr(pl, name)), str(values[0]))
    for name in ("Float16", "Float32", "Float64"):
        if hasattr(pl, name):
            yield Sample(pl.Series(abab(0.1, 0.2), dtype=getattr(pl, name)), "0.1")
    yield Sample(pl.Series(abab(True, False)), "True")
    for kind in (pl.String, pl.Categorical, pl.Enum(TEXTS[:2]), pl.Object):
        yield Sample(pl.Series(TEXTS, dtype=kind), "red fox")
    yield Sample(pl.Series(BYTES), "red fox")
    yield Sample(pl.Series(DECIMALS), "1.50")
    yield Sample(pl.Series(abab(DAY, NEXT_DAY)), "2020-01-02")
    for unit, fraction in list(FRACTIONS.items())[1:]:
        moments = pl.Series(ticks(MOMENT, unit))
        yield Sample(moments.cast(pl.Datetime(unit)), "2020-01-02 03:04:05" + fraction)
        yield Sample(moments.cast(pl.Datetime(unit, ZONE)), f"2020-01-02 13:04:05{fraction}+10:00")
        yield Sample(pl.Series(ticks(CLOCK, unit)).cast(pl.Duration(unit)), "3:04:05" + fraction)
    yield Sample(pl.Series(ticks(CLOCK, "ns")).cast(pl.Time), "03:04:05.000000001")
    for kind in (pl.List(pl.Int16), pl.Array(pl.Int16, 2)):
        yield Sample(pl.Series(LISTS, dtype=kind), [1, 2], False)
    yield Sample(pl.Series(abab([True, False], [False, True])), [0], False)
    yield Sample(pl.Series(abab([[1]], [[2]])), None, False)
    yield Sample(pl.Series(abab([DAY], [NEXT_DAY])), None, False)
    yield Sample(pl.Series(RECORDS), None, False)
    yield Sample(pl.Series(abab({"a": 1, "b": 1}, {"a": 1, "b": 2})), None, False)
    if hasattr(pl, "Map"):
        yield Sample(pl.Series(abab({"a": 1}, {"b": 1}), dtype=pl.Map(pl.String, pl.Int8)), ["a"], False)
    if hasattr(pl, "Extension"):
        yield Sample(pl.Series(BYTES).ext.to(pl.Extension("maker.shape", pl.Binary)), None, False)


def pandas_samples():
    for each in numpy_samples():
        if each.column.dtype.kind != "T":
            yield each._replace(column=pandas.Series(each.column))
    for each in arrow_samples():
        yield each._replace(column=pandas.Series(pandas.arrays.ArrowExtensionArray(each.column)))
    for sign, bits in INTEGERS:
        values = largest(sign, bits)
        yield Sample(pandas.Series(pandas.array(values, f"{sign.upper()}Int{bits}")), str(values[0]))
    for kind in ("Float32", "Float64", "Sparse[float32]", "category"):
        yield Sample(
            pandas.Series(np.array([0.1, 0.2, 0.1, np.nan], "f8" if "64" in kind else "f4"), dtype=kind), "0.1"
        )
    yield Sample(pandas.Series([7, 0, 7], dtype="Sparse[int]"), "7")
    yield Sample(pandas.Series(abab(True, False), dtype="boolean"), "True")
    for kind in ("string[python]", "string[pyarrow]", "category", object):
        yield Sample(pandas.Series(TEXTS, dtype=kind), "red fox")
    moments = pandas.Series(np.array(ticks(MOMENT, "ns"), "M8[ns]")).dt.tz_localize("UTC").dt.tz_convert(ZONE)
    yield Sample(moments, "2020-01-02 13:04:05.000000001+10:00")
    yield Sample(pandas.Series(abab("2020-01", "2020-02"), dtype="period[M]"), "2020-01")
    yield Sample(pandas.Series(pandas.arrays.IntervalArray.from_tuples([(0, 1), (0, 2), (0, 1)])), "(0, 1]")
    for values, text in [(abab(DAY, NEXT_DAY), "2020-01-02"), (DECIMALS, "1.50"), (abab(7, "eight"), "7")]:
        yield Sample(pandas.Series(values), text)
    yield Sample(pandas.Series(LISTS), [1, 2], False)
    yield Sample(pandas.Series(abab([True, False], [False, True])), [0], False)
    yield Sample(pandas.Series(abab((1, 2), (1, 3))), [1, 2])
    yield Sample(pandas.Series(RECORDS), None, False)
    yield Sample(pandas.Series(abab(object(), object())), None, False)
