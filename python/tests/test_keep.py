import datetime
import zoneinfo
from decimal import Decimal

import pandas
import polars
import pyarrow
import pytest
import ssjoin
from hypothesis import given
from hypothesis import strategies as st
from reference import double_loop, thresholds

ORDERS = {
    "first": lambda row: row["id"],
    "last": lambda row: -row["id"],
    "longest": lambda row: -len(row["text"]),
    "shortest": lambda row: len(row["text"]),
    "max:rank": lambda row: (row["rank"] is None, -(row["rank"] or 0)),
    "min:rank": lambda row: (row["rank"] is None, row["rank"] or 0),
}
texts = st.lists(st.sampled_from(["a", "bb", "é", "東京", "ccc"]), min_size=1, max_size=4).map(" ".join)
ranks = st.sampled_from([None, -10, -2.5, 0, 9, 10, 1e30, float("inf")])


@given(st.lists(st.tuples(texts, ranks), max_size=10), thresholds, st.sampled_from(list(ORDERS)))
def test_the_kept_row_comes_first_in_the_order(cells, threshold, keep):
    records = [{"id": at, "text": text, "rank": rank} for at, (text, rank) in enumerate(cells)]
    order = [row["id"] for row in sorted(records, key=ORDERS[keep])]
    pairs = {frozenset(pair[:2]) for pair in double_loop([text.split() for text, _ in cells], None, threshold)}
    single, leaders = list(range(len(cells))), {}
    for pair in pairs:
        both = [single[row] for row in pair]
        single = [min(both, key=order.index) if label in both else label for label in single]
    for row in order:
        leaders[row] = next((kept for kept in leaders if leaders[kept] == kept and {kept, row} in pairs), row)
    for linkage, expected in [("single", single), ("leader", [leaders[row] for row in range(len(cells))])]:
        keywords = {"on": "text", "threshold": threshold, "tokens": "plain", "linkage": linkage, "keep": keep}
        assert ssjoin.cluster(records, **keywords).tolist() == expected
        assert [row["id"] for row in ssjoin.drop_duplicates(records, **keywords)] == sorted(set(expected))


AMBIGUOUS = datetime.datetime(2020, 10, 25, 2, 30, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))
SIZES = ["small", "large"]


@pytest.mark.parametrize(
    ("make", "rising"),
    [
        (pandas.DataFrame, [2**63 - 2, 2**63 - 1]),
        (pandas.DataFrame, [False, True]),
        (pandas.DataFrame, [pandas.Timedelta("9 days"), pandas.Timedelta("10 days")]),
        (pandas.DataFrame, [pandas.Timestamp(1), pandas.Timestamp(2)]),
        (pandas.DataFrame, pandas.Categorical(SIZES, SIZES, ordered=True)),
        (polars.DataFrame, polars.Series(SIZES, dtype=polars.Enum(SIZES))),
        (polars.DataFrame, [datetime.date(999, 1, 1), datetime.date(2020, 1, 1)]),
        (polars.LazyFrame, [Decimal("9.5"), Decimal("10.0")]),
        (polars.LazyFrame, [datetime.time(9), datetime.time(10)]),
        (pyarrow.table, [AMBIGUOUS, AMBIGUOUS.replace(minute=10, fold=1)]),
        (pyarrow.table, pyarrow.DictionaryArray.from_arrays([0, 1], SIZES, ordered=True)),
        (pyarrow.table, ["apple", "pear"]),
    ],
)
def test_values_go_by_their_own_order(make, rising):
    frame = make({"text": ["same", "same"], "rank": rising})
    assert [ssjoin.cluster(frame, 1, on="text", keep=f"{rule}:rank")[0] for rule in ("min", "max")] == [0, 1]


def test_the_length_of_a_collection():
    assert ssjoin.cluster([[1, 99999], [1, 2, 3]], 0.1, keep="longest").tolist() == [1, 1]
    assert ssjoin.cluster([["a", 99999], ["a", "bc"]], 0.1, keep="longest").tolist() == [1, 1]


@pytest.mark.parametrize(
    ("keep", "error", "words"),
    [
        (False, TypeError, "keep is bool"),
        ("best", ValueError, "keep is 'best'"),
        ("max", ValueError, "keep is 'max'"),
        ("first:rank", ValueError, "keep is 'first:rank'"),
        ("max:rnk", ValueError, "the column of keep is 'rnk', but frame has no such column"),
        ("max:rank", TypeError, "the column rank holds list"),
    ],
)
def test_errors(keep, error, words):
    with pytest.raises(error, match=words):
        ssjoin.drop_duplicates([{"text": "a", "rank": [1]}], "text", 1, keep=keep)


def test_a_column_needs_a_frame():
    with pytest.raises(ValueError, match="needs a frame and on="):
        ssjoin.cluster(["a"], 1, keep="max:rank")
