"""Every type of column is understood or refused by name, as a compared column, as a key and as a carried column."""

import numpy as np
import pandas
import polars as pl
import pyarrow as pa
import pytest
import ssjoin
from every_type import arrow_samples, numpy_samples, pandas_samples, polars_samples

pytestmark = pytest.mark.filterwarnings("ignore:.*no key for same")
FRAMES = {"pandas": pandas.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
SAMPLES = {"pandas": [*pandas_samples()], "polars": [*polars_samples()], "arrow": [*arrow_samples()]}
NAMED = r"UTF-8|is a record with|Arrow type|has the type|holds (list|date)|is object|type: '(list|dict|Record)'"


def type_of(column):
    return column.type if isinstance(column, (pa.Array, pa.ChunkedArray)) else column.dtype


def cases(samples):
    return [
        pytest.param(FRAMES.get(library), each, id=f"{library} {type_of(each.column)}")
        for library, own in samples.items()
        for each in own
    ]


in_frames = pytest.mark.parametrize(("make", "sample"), cases(SAMPLES))
alone = pytest.mark.parametrize(("make", "sample"), cases({**SAMPLES, "numpy": numpy_samples()}))


def listed(column):
    """With None for each kind of null."""
    if isinstance(type_of(column), pandas.ArrowDtype):
        column = column.array.__arrow_array__()
    if isinstance(column, pandas.Series):
        return [None if pandas.isna(value) is True else value for value in column]
    return column.to_list() if isinstance(column, pl.Series) else column.to_pylist()


def frame_of(make, sample, **more):
    return make({"id": np.arange(len(sample.column)), "c": sample.column, **more})


@in_frames
def test_compared(make, sample):
    frame, rows = frame_of(make, sample), len(sample.column)
    if sample.text is None:
        for on in ("c", ["id", "c"]):
            with pytest.raises((TypeError, ValueError), match=NAMED):
                ssjoin.drop_duplicates(frame, on, 1)
        return
    assert listed(ssjoin.drop_duplicates(frame, "c", 1, tokens="plain")["id"]) == [0, 1, 3][: rows - 1]
    tokens = "split:|" if isinstance(sample.text, str) else None
    found = ssjoin.merge(frame, make({"c": [sample.text]}), on="c", threshold=1, tokens=tokens)
    assert listed(found["id"]) == [0, 2]
    if isinstance(sample.text, str):
        found = ssjoin.join(frame, [{"c": f"2 {sample.text}"}], 1, left_on=["id", "c"], right_on="c", tokens=tokens)
        assert list(found) == [(2, 0, 1)]


@alone
def test_rows(make, sample):
    """Outside a frame, numbers and times are refused too, as they may have been meant as one row."""
    try:
        found = list(ssjoin.self_join(sample.column, 1))
    except (TypeError, ValueError) as error:
        assert "rows" in str(error)
        assert not isinstance(sample.text, list) and sample.text not in ("red", '"red"')
    else:
        assert found == [(0, 2, 1)]


@alone
def test_key(make, sample):
    texts = ["same"] * len(sample.column)

    def pairs():
        if make is None:
            return [pair[:2] for pair in ssjoin.join(texts, texts, 1, same=sample.column, right_same=sample.column)]
        frame = frame_of(make, sample, text=texts)
        both = ssjoin.merge(frame, frame, on="text", threshold=1, same="c")
        return list(zip(listed(both["id"]), listed(both["id_right"]), strict=True))

    if sample.is_key:
        assert pairs() == [(0, 0), (0, 2), (1, 1), (2, 0), (2, 2)]
    else:
        with pytest.raises(TypeError, match=NAMED):
            pairs()


@in_frames
def test_carried(make, sample):
    if pandas.__version__.startswith("2.") and str(type_of(sample.column)) == "Sparse[float32, nan]":
        pytest.skip("pandas 2 changes this type whenever it takes rows")
    values = listed(sample.column)
    frame = frame_of(make, sample, text=["aaa", "bbb", "aaa", "ccc"][: len(values)])
    kind = type_of(frame["c"])
    unique = ssjoin.drop_duplicates(frame, "text", 1)["c"]
    assert listed(unique) == [*values[:2], *values[3:]] and type_of(unique) == kind
    left = make({"text": ["bbb", "aaa", "zzz"]})
    inner = ssjoin.merge(left, frame, on="text", threshold=1)["c"]
    assert listed(inner) == [values[1], values[0], values[2]] and type_of(inner) == kind
    outer = ssjoin.merge(left, frame, on="text", threshold=1, how="left")["c"]
    assert listed(outer) == [*listed(inner), None]


@pytest.mark.parametrize("make", FRAMES.values())
def test_a_column_of_nulls(make):
    frame = make({"c": [None, None], "text": ["aaa", "aaa"]})
    with pytest.warns(ssjoin.InputWarning, match="no record has any text"):
        assert len(ssjoin.drop_duplicates(frame, "c", 1)) == 2
    assert ssjoin.count(frame, 1, on="text", same="c") == 0
    assert listed(ssjoin.merge(frame, on="text", threshold=1)["c_right"]) == [None]


def test_no_type_is_left_out():
    def classes(library):
        return {
            getattr(kind, "__name__", type(kind).__name__) for kind in (type_of(c.column) for c in SAMPLES[library])
        }

    assert {name for name in dir(pandas) if name.endswith("Dtype")} <= classes("pandas")
    polars = {name for name, kind in vars(pl).items() if isinstance(kind, type) and issubclass(kind, pl.DataType)}
    assert polars - classes("polars") <= {"BaseExtension", "DataType", "Null", "Unknown", "Utf8"}
    tests = {name for name in dir(pa.types) if name.startswith("is_") and not name.endswith("_value")} - {"is_null"}
    assert [name for name in tests if not any(getattr(pa.types, name)(c.column.type) for c in SAMPLES["arrow"])] == []
    assert {np.dtype(code).kind for code in np.typecodes["All"]} - {c.column.dtype.kind for c in numpy_samples()} == {
        "V"
    }


def test_numpys_records():
    records = np.array([("red fox", 1), ("blue whale", 1), ("red fox", 2)], [("text", "U10"), ("key", int)])
    with pytest.raises(TypeError, match="on='text'"):
        ssjoin.count(records, 1)
    assert ssjoin.count(records, 1, on="text") == 1 and ssjoin.count(records, 1, on="text", same="key") == 0
