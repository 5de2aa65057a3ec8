import datetime

import pandas
import polars
import pyarrow
import pytest
import ssjoin

OURS = {
    "id": [1, 2, 3, 4],
    "name": ["Acme Ltd", None, "Zenith", "ACME LTD."],
    "city": ["Leeds", "York", "York", "Hull"],
}
THEIRS = {"id": [7, 8], "name": ["Bolt", "acme ltd"], "city": ["York", "Leeds"], "on": [datetime.date(2020, 1, 2)] * 2}
kinds = pytest.mark.parametrize("make", [pandas.DataFrame, polars.DataFrame, pyarrow.table])


def column(frame, name):
    if isinstance(frame, pandas.DataFrame):
        return [None if pandas.isna(value) else value for value in frame[name]]
    return frame[name].to_pylist() if isinstance(frame, pyarrow.Table) else frame[name].to_list()


def types(frame):
    if isinstance(frame, pyarrow.Table):
        return dict(zip(frame.schema.names, frame.schema.types, strict=True))
    return dict(zip(frame.columns, frame.dtypes, strict=True))


@kinds
def test_merge_gives_the_columns_of_both_with_their_types(make):
    ours, theirs = make(OURS), make(THEIRS)
    both = ssjoin.merge(ours, theirs, on="name", threshold=0.6)
    assert type(both) is type(ours)
    assert list(types(both)) == ["id", "name", "city", "id_right", "name_right", "city_right", "on", "score"]
    assert list(types(both).values())[:-1] == [*types(ours).values(), *types(theirs).values()]
    assert (column(both, "id"), column(both, "id_right"), column(both, "score")) == ([1, 4], [8, 8], [1, 6 / 7])


@kinds
def test_each_kind_of_merge(make):
    def merged(**keywords):
        return ssjoin.merge(make(OURS), make(THEIRS), on="name", threshold=0.6, **keywords)

    outer = merged(how="left", top=1, suffix="_theirs")
    assert column(outer, "id_theirs") == [8, None, None, 8]
    assert "int" in str(types(outer)["id_theirs"]).lower()
    assert column(outer, "score") == [1, None, None, 6 / 7]
    assert column(merged(how="semi"), "id") == [1, 4]
    assert column(merged(how="anti"), "id") == [2, 3]
    assert column(merged(same="city"), "id") == column(merged(one_to_one=True), "id") == [1]


@kinds
def test_several_columns_and_other_names(make):
    theirs = make({"label": ["acme ltd leeds", "york"], "score": [5, 6]})
    both = ssjoin.merge(make(OURS), theirs, left_on=["name", "city"], right_on="label", threshold=1)
    assert (column(both, "id"), column(both, "score_right"), column(both, "score")) == ([1, 2], [5, 6], [1, 1])


@kinds
def test_drop_duplicates(make):
    unique = ssjoin.drop_duplicates(make(OURS), on="name", threshold=0.8)
    assert type(unique) is type(make(OURS)) and types(unique) == types(make(OURS))
    assert column(unique, "id") == [1, 2, 3]
    assert column(ssjoin.drop_duplicates(make(OURS), "name", 0.8, same="city"), "id") == [1, 2, 3, 4]


@kinds
def test_frames_with_no_rows(make):
    none = make(THEIRS)[:0]
    assert len(ssjoin.merge(none, none, on="name", threshold=0.5)) == len(ssjoin.drop_duplicates(none, "name", 1)) == 0
    assert column(ssjoin.merge(make(OURS), none, on="name", threshold=0.5, how="left"), "id_right") == [None] * 4


def test_pandas_keeps_its_index_where_no_row_can_repeat():
    ours, theirs = pandas.DataFrame(OURS, index=list("ddba")), pandas.DataFrame(THEIRS, index=[5, 5])
    assert list(ssjoin.drop_duplicates(ours, "name", 0.8).index) == list("ddb")
    assert list(ssjoin.merge(ours, theirs, "name", 0.6, how="left", top=1).index) == list("ddba")
    assert list(ssjoin.merge(ours, theirs, "name", 0.6).index) == [0, 1]


def test_an_index_with_a_name_is_carried():
    ours, theirs = pandas.DataFrame(OURS).set_index("id"), pandas.DataFrame(THEIRS).set_index(["id", "city"])
    both = ssjoin.merge(ours, theirs, "name", 0.6)
    assert list(both) == ["id", "name", "city", "id_right", "city_right", "name_right", "on", "score"]
    assert (column(both, "id"), column(both, "id_right")) == ([1, 4], [8, 8])
    best = ssjoin.merge(ours, theirs, "name", 0.6, how="left", top=1, same="city")
    assert best.index.equals(ours.index) and "id" not in best and column(best, "id_right") == [8, None, None, None]
    twice = pandas.DataFrame(OURS).set_index("id", drop=False)
    assert list(ssjoin.merge(twice, on="name", threshold=0.6))[:3] == list(OURS)
    assert column(ssjoin.merge(twice.assign(id=0), on="name", threshold=0.6), "id_index_right") == [4]


@kinds
def test_the_functions_of_rows_take_a_frame(make):
    ours, theirs = make(OURS), make(THEIRS)
    assert ssjoin.cluster(ours, 0.8, on="name").tolist() == [0, 1, 2, 0]
    assert (ssjoin.count(ours, 0.8, on="name"), ssjoin.count(ours, 0.8, on="name", same="city")) == (1, 0)
    assert ssjoin.histogram(ours, theirs, 0.6, on="name") == ssjoin.histogram(OURS["name"], THEIRS["name"], 0.6)
    assert list(ssjoin.join(ours, theirs, 1, left_on="city", right_on="city")) == [(0, 1, 1), (1, 0, 1), (2, 0, 1)]


def test_names_may_come_in_any_sequence():
    frame = pandas.DataFrame({"a": ["x y", "x", "x"], "b": ["z", "y z", "w"]})
    for on in (frame.columns, frame.columns.to_numpy(), ("a", "b"), dict(frame).keys()):
        assert list(ssjoin.drop_duplicates(frame, on, 1).index) == [0, 2]
    assert len(ssjoin.drop_duplicates(frame, "a", 1, same=frame.columns[1:])) == 3


def test_arrows_views_are_kept():
    table = pyarrow.table({"name": pyarrow.array(OURS["name"], pyarrow.string_view())})
    assert ssjoin.drop_duplicates(table, "name", 0.8).equals(table[:3])


def test_errors_name_the_argument():
    with pytest.raises(ValueError, match="on is 'nme', but left has no such column. Its columns are 'id', 'name'"):
        ssjoin.merge(pandas.DataFrame(OURS), pandas.DataFrame(THEIRS), on="nme", threshold=0.5)
    with pytest.raises(TypeError, match="pandas and right of polars"):
        ssjoin.merge(pandas.DataFrame(OURS), polars.DataFrame(THEIRS), on="name", threshold=0.5)
    with pytest.raises(TypeError, match="frame is dict, but must be a data frame"):
        ssjoin.drop_duplicates(OURS, "name", 0.5)
