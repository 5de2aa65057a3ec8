"""Warnings about the data. In the other files, one that is not expected is an error."""

import datetime
import warnings

import pandas
import polars
import pyarrow
import pytest
import ssjoin

MARKED = ["NA", "NA", "NULL", "NULL"]
NAMES = ["Acme Ltd", "Acme Ltd."]


def messages(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    assert all((each.category, each.filename) == (ssjoin.InputWarning, __file__) for each in caught)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    "call",
    [
        lambda **more: ssjoin.self_join(MARKED, 0.8, **more),
        lambda **more: ssjoin.self_join(iter(MARKED), 0.8, how="anti", **more),
        lambda **more: ssjoin.join(MARKED[:1], pyarrow.array(MARKED[1:]), 0.8, **more),
        lambda **more: ssjoin.count(polars.Series(MARKED), 0.8, **more),
        lambda **more: ssjoin.histogram(MARKED, 0.8, **more),
        lambda **more: ssjoin.cluster(MARKED, 0.8, **more),
        lambda **more: ssjoin.Index(["é"] * 255 + MARKED, 0.8, **more),
        lambda **more: list(ssjoin.batches(MARKED, 0.8, size=1, **more)),
        lambda **more: list(ssjoin.batches(MARKED[:2], MARKED[2:], 0.8, **more)),
        lambda **more: ssjoin.merge(pandas.DataFrame({"a": MARKED}), on="a", threshold=0.8, **more),
        lambda **more: ssjoin.drop_duplicates(
            pyarrow.table({"a": MARKED, "b": ["x", "", "é", ""]}), ["a", "b"], 1, **more
        ),
    ],
)
def test_every_call_warns_once_of_markers_until_they_are_named(call):
    (message,) = messages(call)
    assert ": 4 cells may stand for no value" in message and message.endswith('add missing=["NA", "NULL"]')
    assert [each for each in messages(call, missing=MARKED) if "no record has any text" not in each] == []


def test_the_remedy_is_valid_python():
    rows = ["\\N", "?", "rye"]
    (message,) = messages(ssjoin.count, rows, 1)
    assert messages(ssjoin.count, rows, 1, **eval(f"dict({message.partition(' add ')[2]})")) == []


def test_all_of_a_long_input_is_seen():
    rows = ("n/a" if row % 100_000 == 7 else f"{row:099}x" for row in range(300_000))
    (message,) = messages(ssjoin.count, rows, 1, tokens="words", same=[None, *range(1, 300_000)], missing="?")[1:]
    assert message.startswith("rows: 3 cells")


def test_keys():
    assert messages(ssjoin.self_join, NAMES, 0.5, same=[1, None]) == [
        "rows: 1 of 2 rows has no key for same=, and so matches nothing"
    ]
    assert messages(ssjoin.self_join, [[2], [2], []], 0.5, same=[1, None, None]) == [
        "rows: 1 of 3 rows has no key for same=, and so matches nothing"
    ]
    assert "nearly agree" in messages(ssjoin.self_join, [[2], [2]], 0.5, same=["Köln", "KOLN"])[0]
    assert "2 cells may stand" in messages(ssjoin.self_join, NAMES, 0.5, same=[["NA", " NA"], [1, 2]])[0]
    for ours, theirs, shown in [
        ("Köln", "KOLN", '"Köln" in left and "KOLN" in right'),
        ("01067", "1067.0", '"01067" in left and "1067.0" in right'),
        (("N1 9GU", 3), ("n19gu", 3), '"N1 9GU,3" in left and "n19gu,3" in right'),
    ]:
        assert messages(ssjoin.join, NAMES[:1], NAMES[1:], 0.5, same=[ours], right_same=[theirs]) == [
            f"keys such as {shown} nearly agree, but same= compares them exactly, so their rows do not match"
        ]


def test_a_column_with_no_text():
    frame = pandas.DataFrame({"name": NAMES, "title": [None, ""]})
    assert messages(ssjoin.merge, frame, frame, left_on="name", right_on="title", threshold=0.5) == [
        "right: no record has any text in right_on='title'"
    ]
    assert messages(ssjoin.cluster, [None, None], 0.5) == ["rows: no record has any text in the column"]


def test_fingerprints_as_text():
    (message,) = messages(ssjoin.join, NAMES, ["01100", "00110"], 0.5)
    assert message.startswith("right: the records look like fingerprints") and "2-D array" in message
    assert messages(ssjoin.join, NAMES, ["01100", "00110"], 0.5, tokens="qgram:3") == []


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [
        (["[12, 99, 305]", "[305, 12, 99]"], 'add tokens="words"'),
        (
            [["who wrote the blue book", "I did"], ["who wrote the blue book?", "I did"]],
            'add tokens="words" or "shingle:N"',
        ),
        ([("who wrote the blue book",), ("who wrote the blue book?",)], "set tokens="),
        (["ff00ff00ff00ff00", "00ff00ff00ff00ff"], "2-D array"),
    ],
)
def test_rows_that_the_default_tokens_do_not_suit(rows, remedy):
    (message,) = messages(ssjoin.count, rows, 0.5)
    assert remedy in message and messages(ssjoin.count, rows, 0.5, tokens="words") == []
    assert messages(ssjoin.Index, rows, 0.5) == [message]


def test_rows_with_too_few_words():
    assert "2 records have text but no letter" in messages(ssjoin.count, ["!!!", "!!!", "a"], 1, tokens="words")[0]
    rows = ["who wrote the blue book"], ["he asked me who wrote the blue book and then he left"]
    keywords = {"tokens": "shingle:8", "measure": "containment"}
    (message,) = messages(ssjoin.join, *rows, 0.5, **keywords)
    assert message.startswith("left: 1 record has fewer than 8 words") and message.endswith("add match_short=True")
    assert list(ssjoin.join(*rows, 0.5, match_short=True, **keywords)) == [(0, 0, 1)]


def test_a_weight_that_applies_to_nothing():
    assert messages(ssjoin.count, NAMES, 0.5, weights={"acme ltd": 2}, tokens="words") == [
        'weights: "acme ltd" is more than one token of a text, so its weight applies to none. Check tokens='
    ]
    assert messages(ssjoin.count, NAMES, 0.5, weights={"ltd": 2}, tokens="words") == []


def test_clean_data_gives_none():
    assert messages(ssjoin.count, [*NAMES, None, "NA", "Nancy"], 0.5) == []
    assert messages(ssjoin.count, [], 0.5) == []
    assert messages(ssjoin.count, [["none", "."], ["a b", "."]], 0.5, weights={"a b": 2}) == []
    days = [datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)]
    # The codes of keys are small numbers, whose bytes would be alike as text.
    for keys in (
        list(range(300)),
        [f"k{at}" for at in range(300)],
        [("a", days[0]), ("A", days[1]), (), 10**5000, "0"],
    ):
        assert messages(ssjoin.count, [f"row {at}" for at in range(len(keys))], 0.5, same=keys) == []


def test_a_warning_can_be_made_an_error():
    assert issubclass(ssjoin.InputWarning, UserWarning)
    with warnings.catch_warnings(), pytest.raises(ssjoin.InputWarning):
        warnings.simplefilter("error", ssjoin.InputWarning)
        next(ssjoin.batches(MARKED * 1000, 0.8, size=1))
