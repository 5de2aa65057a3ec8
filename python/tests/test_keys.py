import dataclasses
import datetime
import enum
import uuid
import zoneinfo
from decimal import Decimal

import numpy as np
import pandas
import polars
import pyarrow
import pytest
import ssjoin

DAY = datetime.date(2020, 1, 2)


def matches(left, right):
    return ssjoin.count(["text"], ["text"], 1, same=left, right_same=right)


def test_equal_moments_match():
    midnights = [
        [DAY],
        [pandas.Timestamp(DAY)],
        [datetime.datetime(2020, 1, 2)],
        [np.datetime64(DAY)],
        *(np.array([DAY], f"M8[{unit}]") for unit in ("D", "h", "s", "ns")),
        pandas.Series(np.array([DAY], "M8[s]")),
        polars.Series([DAY]).cast(polars.Datetime("ns")),
        pyarrow.array([DAY], pyarrow.date64()),
    ]
    assert {matches(one, other) for one in midnights for other in midnights} == {1}
    later = np.array([DAY], "M8[ns]") + np.timedelta64(1, "ns")
    laters = [later, pandas.Series(later), polars.Series(later), pyarrow.array(later), [pandas.Timestamp(later[0])]]
    assert {matches(one, other) for one in laters for other in laters} == {1}
    assert {matches(one, other) for one in laters for other in midnights} == {0}


def test_time_zones():
    first = datetime.datetime(2020, 10, 25, 2, 30, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))
    keys = [first, first.replace(fold=1), pandas.Timestamp("2020-10-25 01:30Z"), pandas.Timestamp("2020-10-25 00:30Z")]
    assert ssjoin.cluster(["text"] * 4, 1, same=keys).tolist() == [0, 1, 1, 0]


@dataclasses.dataclass(frozen=True)
class Place:
    code: int


Colour = enum.Enum("Colour", "RED BLUE")


@pytest.mark.parametrize(
    ("left", "right", "other"),
    [
        (7, 7.0, 8.0),
        (np.int8(7), Decimal("7.00"), Decimal("7.01")),
        (np.float32(0.5), 0.5, 0.25),
        (datetime.timedelta(1), np.timedelta64(24, "h"), pandas.Timedelta("1 day 1 ns")),
        ((DAY, "a"), (pandas.Timestamp(DAY), " a"), (DAY, "b")),
        (Place(1), Place(1), Place(2)),
        (Colour.RED, Colour.RED, Colour.BLUE),
    ],
)
def test_keys_that_mean_the_same(left, right, other):
    assert (matches([left], [right]), matches([left], [other])) == (1, 0)


@pytest.mark.parametrize(
    ("left", "right", "words"),
    [
        (10115, "10115", "of int in left and of str in right"),
        ("01067", 1067.0, "of str in left and of float in right"),
        ("a", b"a", "of str in left and of bytes"),
        (DAY, "2020-01-02", "of date in left and of str"),
        (DAY, pandas.Timestamp(DAY, tz="UTC"), "of date in left and of Timestamp with a time zone"),
        (uuid.UUID(int=1), "x", "of UUID in left and of str"),
        (pandas.Period(DAY, "M"), pandas.Period(DAY, "D"), "Period of M in left and of Period of D"),
        (("a", 1), ("a", "2"), "of int in left and of str"),
        (np.float32(0.1), 0.1, "0.1 both as float32 and as float"),
        (Decimal("0.10"), 0.1, "0.1 both as Decimal and as float"),
        (object(), 1, "is object, which has no equality"),
    ],
)
def test_keys_that_their_types_keep_apart(left, right, words):
    with pytest.raises(TypeError, match=words):
        matches([left], [right])


def test_one_column_with_a_key_of_two_types():
    with pytest.raises(TypeError, match="10115 both as int and as str"):
        ssjoin.count(["text"] * 3, 1, same=[10115, "N1", "10115"])
    assert ssjoin.count(["text"] * 3, 1, same=[10115, "N1", 10115.0]) == 1
    with pytest.raises(TypeError, match="of date and of Timestamp with a time zone"):
        ssjoin.count(["text"] * 2, 1, same=[DAY, pandas.Timestamp(DAY, tz="UTC")])


def test_the_forms_of_same():
    assert ssjoin.count(["text"] * 2, ["text"], 1, same=[[1, 2], [1]]) == 1
    assert ssjoin.count(["text"] * 2, ["text"], 1, same={1: 0, 2: 0}.keys(), right_same=iter([1])) == 1
    with pytest.warns(ssjoin.InputWarning, match="1 of 3 rows has no key"):
        assert ssjoin.count(["text"] * 3, 1, same=np.ma.array([0.1] * 3, np.float32, mask=[0, 1, 0])) == 1


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])
def test_the_rows_of_a_frame_are_keys(make):
    keys = make({"x": [1, 1, 1], "y": [2, 3, 2]})
    assert list(ssjoin.self_join(["text"] * 3, 1, same=keys)) == [(0, 2, 1)]
    assert ssjoin.count(make({"a": ["text"] * 3}), 1, on="a", same=keys) == 1
    assert ssjoin.count(["text"] * 3, ["text"] * 3, 1, same=keys, right_same=keys) == 5
    with pytest.raises(ValueError, match="needs right_same"):
        ssjoin.count(["text"] * 3, ["text"] * 3, 1, same=keys)
