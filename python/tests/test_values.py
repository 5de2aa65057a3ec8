"""Rows and cells that could be misread without a word."""

import array
import collections
import datetime
import sys
import types
import uuid
from pathlib import PurePosixPath

import numpy as np
import pandas
import polars
import pyarrow
import pytest
import scipy.sparse
import ssjoin

RECORDS = [{"text": "red fox"}, {"text": "blue whale"}, {"text": "Red Fox"}]
frames = pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])


@pytest.mark.parametrize("make", [list, iter, pandas.Series, lambda rows: list(map(types.MappingProxyType, rows))])
def test_records_need_on(make):
    for call in (ssjoin.self_join, ssjoin.cluster, ssjoin.Index):
        with pytest.raises(TypeError, match=r"rows\[0\] is a record with the fields 'text'.*on='text'"):
            call(make(RECORDS), 0.5)
    assert list(ssjoin.self_join(make(RECORDS), 0.5, on="text")) == [(0, 2, 1)]
    assert ssjoin.drop_duplicates(make(RECORDS), "text", 0.5) == RECORDS[:2]
    assert len(ssjoin.Index(make(RECORDS), 0.5, on="text").query_each(make(RECORDS), on="text")) == 5


def test_records_are_merged_as_records():
    found = ssjoin.merge([*RECORDS[:2], None], [{"text": "red fox", "id": 7}], on="text", threshold=1, how="left")
    assert [tuple(each.values()) for each in found] == [
        ("red fox", "red fox", 7, 1),
        ("blue whale", None, None, None),
        (None, None, None, None),
    ]
    assert list(found[0]) == ["text", "text_right", "id", "score"]
    assert ssjoin.drop_duplicates([], "text", 1) == []
    with pytest.raises(TypeError, match=r"rows\[0\] is str, but on= needs"):
        ssjoin.count(["red fox"], 1, on="text")


@frames
def test_a_field_of_a_column_of_structs(make):
    frame = make({"meta": [*RECORDS, None]})
    with pytest.raises(TypeError, match="on='meta.text'"):
        ssjoin.drop_duplicates(frame, "meta", 0.5)
    assert ssjoin.cluster(frame, 0.5, on="meta.text").tolist() == [0, 1, 0, 3]
    with pytest.raises(ValueError, match="no record has the field 'txt' of 'meta.txt'"):
        ssjoin.cluster(frame, 0.5, on="meta.txt")


@frames
def test_paths_into_chats(make):
    def chat(*texts):
        return [{"role": ("user", "bot")[at % 2], "content": text} for at, text in enumerate(texts)]

    frame = make({"chat": [chat("who is it", "me", "why"), chat("who is it", "you"), chat("who is", "me", "it why")]})
    assert ssjoin.cluster(frame, 1, on="chat[0].content").tolist() == [0, 0, 2]
    assert ssjoin.cluster(frame, 1, on="chat[-2].content").tolist() == [0, 1, 0]
    assert ssjoin.cluster(frame, 1, on="chat[role='user'].content").tolist() == [0, 1, 0]
    assert ssjoin.cluster(frame, 1, on="chat.content", tokens="words").tolist() == [0, 1, 0]


def test_a_message_may_have_parts():
    parts = [{"type": "text", "text": "who"}, {"type": "image"}, {"type": "text", "text": "is it"}]
    records = [{"chat": [{"content": content}]} for content in ("who is it", parts)]
    assert ssjoin.count(records, 1, on="chat[0].content") == 1


@pytest.mark.parametrize(
    "make",
    [
        dict.fromkeys,
        lambda tokens: dict.fromkeys(tokens).keys(),
        lambda tokens: dict(enumerate(tokens)).values(),
        lambda tokens: {9: False, **dict.fromkeys(tokens, True)},
        lambda tokens: array.array("i", tokens),
        lambda tokens: [at in tokens for at in range(6)],
        lambda tokens: np.ma.array([*tokens, 9], mask=[0, 0, 0, 1]),
        collections.Counter,
        collections.deque,
        pandas.Series,
        polars.Series,
        pyarrow.array,
    ],
)
@pytest.mark.parametrize("outer", [list, iter])
def test_kinds_of_collections(make, outer):
    assert list(ssjoin.join(outer([make([2, 3, 4])]), [[3, 4, 5]], 0.1)) == [(0, 0, 0.5)]
    assert ssjoin.Index([[3, 4, 5]], 0.1).query(make([2, 3, 4])) == [(0, 0.5)]


class Thing:
    def __iter__(self):
        return iter("ab")

    def __str__(self):
        return "a thing"


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (object(), "is object"),
        (Thing(), "is Thing"),
        (bytearray(b"ab"), "is bytearray"),
        (pandas.DataFrame({"a": [1]}), "is DataFrame"),
        (scipy.sparse.csr_matrix([[1]]), "is csr_matrix"),
        (np.array("ab"), "0-D array"),
        (np.array([1], "M8[ns]"), r"array of datetime64\[ns\]"),
        ([np.timedelta64(1, "ns")], "holds timedelta64"),
    ],
)
def test_an_unknown_object_is_refused_by_name(value, words):
    records = [{"a": value, "b": "x"}]
    for call in (
        lambda: ssjoin.count([np.array(["ab"]), value], 1),
        lambda: ssjoin.count(iter([value]), 1),
        lambda: ssjoin.count(records, 1, on="a"),
        lambda: ssjoin.count(records, 1, on=["b", "a"]),
        lambda: ssjoin.count([{"a": "text"}, *records], 1, on="a"),
    ):
        with pytest.raises(TypeError, match=words):
            call()


def test_bytes_must_be_utf8_unless_the_tokens_are_plain():
    rows = ["é".encode(), b"a\x80", b"a\x81"]
    for call in (ssjoin.count, ssjoin.Index):
        with pytest.raises(ValueError, match=r"rows\[1\] has bytes that are not UTF-8"):
            call(rows, 1)
    assert ssjoin.count(rows * 2, 1, tokens="plain") == 3


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (pandas.Timestamp("2020-01-02"), "2020-01-02"),
        (datetime.datetime(2020, 1, 2, 3), "2020-01-02 03:00:00"),
        (np.datetime64(-1, "ns"), "1969-12-31 23:59:59.999999999"),
        (np.float32(123456792), "123456792"),
        (7.0, "7"),
        (uuid.UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        (PurePosixPath("a/b"), "a/b"),
    ],
)
def test_a_value_reads_as_in_a_file(value, text):
    assert ssjoin.count([{"a": value}, {"a": text}], 1, on="a", tokens="split:|") == 1


@pytest.mark.parametrize(
    "rows",
    [scipy.sparse.csr_matrix([[3, 4], [4, 3]]), [collections.Counter(a=3, b=4), collections.Counter(a=4, b=3, c=0)]],
)
def test_numbers_that_are_ignored(rows):
    for call in (ssjoin.count, ssjoin.Index):
        with pytest.warns(ssjoin.InputWarning, match="rows: the numbers are ignored.*values=False") as caught:
            call(rows, 1, measure="cosine")
        assert [each.filename for each in caught] == [__file__]
    assert list(ssjoin.self_join(rows, 0.5, measure="cosine", values=False)) == [(0, 1, 1)]
    with pytest.raises(ValueError, match="values=True"):
        ssjoin.count(rows, 1, values=True)


def test_rows_of_one_text():
    rows = [("acme ltd",), ("acme ltd.",), (None,)]
    with pytest.warns(ssjoin.InputWarning, match="one token.*tokens=") as caught:
        assert ssjoin.count(rows, 0.5) == 0
    assert len(caught) == 1
    assert [ssjoin.count(rows, 0.5, tokens=kind) for kind in ("plain", "words", "qgram:3")] == [0, 1, 1]
    assert ssjoin.count([("acme ltd",), ("acme ltd", "hull")], 0.5) == 1


@pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame])
def test_frames_of_bits_go_by_name(make):
    milk = make({"milk": [1], "eggs": [0]})
    assert ssjoin.count(milk, make({"eggs": [1], "milk": [0]}), 0.1) == 0
    wider = make({"tea": [True], "milk": [1], "jam": [0]})
    assert list(ssjoin.join(milk, wider, 0.1)) == list(ssjoin.join(wider, milk, 0.1)) == [(0, 0, 0.5)]
    assert list(ssjoin.join(milk, wider, 0.1, weights={"tea": 3})) == [(0, 0, 0.25)]
    with pytest.raises(ValueError, match="go by name, but share none"):
        ssjoin.count(milk, make({"a": [1], "b": [0]}), 0.1)

    index = ssjoin.Index(make({"milk": [1, 0], "eggs": [0, 1]}), 1)
    assert list(index.query_each(make({"eggs": [1], "milk": [0]}))) == [(0, 1, 1)]
    assert index.query(pandas.Series({"eggs": 1, "milk": 0})) == [(1, 1)]
    with pytest.raises(ValueError, match="the column 'jam'"):
        index.insert_each(wider)


@pytest.mark.parametrize(("library", "rows"), [("pandas", pandas.Series(["a"])), ("polars", polars.Series(["a"]))])
def test_an_old_library_is_refused(library, rows, monkeypatch):
    monkeypatch.setattr(sys.modules[library], "__version__", "1.0.0rc1")
    with pytest.raises(ImportError, match=f"ssjoin needs {library} .* or later, but this is 1.0.0rc1"):
        ssjoin.count(rows, 1)
    assert ssjoin.count(["a", "a"], 1) == 1
