"""Tables that are not in memory: Hugging Face's datasets, DuckDB's relations, lazy frames and Arrow streams."""

import gc

import datasets
import duckdb
import polars
import pyarrow
import pytest
import ssjoin

OURS = {
    "id": [1, 2, 3, 4],
    "name": ["Acme Ltd", "Bolt", "ACME LTD.", "acme ltd"],
    "city": ["Hull", "York", "Hull", "Ely"],
}
THEIRS = {"name": ["Zenith", "bolt"], "tags": [["a"], ["b", "c"]]}


class Stream:
    """Has nothing but Arrow's interface."""

    def __init__(self, reader):
        self.reader = reader

    def __arrow_c_stream__(self, requested_schema=None):
        return self.reader.__arrow_c_stream__(requested_schema)


def reader_of(columns):
    return pyarrow.table(columns).to_reader(max_chunksize=1)


def shuffled_back(columns):
    backwards = datasets.Dataset.from_dict({name: values[::-1] for name, values in columns.items()})
    return backwards.select(range(len(backwards) - 1, -1, -1)).with_format("numpy")


KINDS = {
    "dataset": (datasets.Dataset.from_dict, datasets.Dataset, datasets.Dataset.to_dict),
    "shuffled dataset": (shuffled_back, datasets.Dataset, datasets.Dataset.to_dict),
    "relation": (
        lambda own: duckdb.from_arrow(pyarrow.table(own)),
        duckdb.DuckDBPyRelation,
        lambda own: pyarrow.table(own).to_pydict(),
    ),
    "lazy": (polars.LazyFrame, polars.LazyFrame, lambda own: own.collect().to_dict(as_series=False)),
    "reader": (reader_of, pyarrow.Table, pyarrow.Table.to_pydict),
    "stream": (lambda own: Stream(reader_of(own)), pyarrow.Table, pyarrow.Table.to_pydict),
}
kinds = pytest.mark.parametrize(("make", "kind", "as_dict"), KINDS.values(), ids=KINDS)


@kinds
def test_rows_by_on(make, kind, as_dict):
    assert ssjoin.cluster(make(OURS), 0.8, on="name").tolist() == [0, 1, 0, 0]
    assert ssjoin.cluster(make(OURS), 0.8, on="name", same="city").tolist() == [0, 1, 0, 3]
    assert ssjoin.count(make(OURS), 0.6, on=["city", "name"]) == 1
    assert sum(bar.pairs for bar in ssjoin.histogram(make(OURS), make(THEIRS), 0.5, on="name")) == 1
    with pytest.raises(TypeError, match="on="):
        ssjoin.count(make(OURS), 0.8)


@kinds
def test_results_are_of_their_kind(make, kind, as_dict):
    unique = ssjoin.drop_duplicates(make(OURS), "name", 0.8)
    assert isinstance(unique, kind) and as_dict(unique) == {name: values[:2] for name, values in OURS.items()}
    both = ssjoin.merge(make(OURS), make(THEIRS), on="name", threshold=0.8, how="left")
    right = {"name_right": "bolt", "tags": ["b", "c"], "score": 1}
    assert isinstance(both, kind)
    assert as_dict(both) == {**OURS, **{name: [None, value, None, None] for name, value in right.items()}}
    assert as_dict(ssjoin.merge(make(OURS), on="name", threshold=1))["id_right"] == [4]
    for how in ("inner", "semi"):
        none = ssjoin.merge(make(OURS), make(THEIRS), left_on="city", right_on="name", threshold=0.8, how=how)
        assert as_dict(none)["id"] == []


def test_a_dataset_is_read_from_its_memory_map(tmp_path):
    texts = [f"{row % 3000:01999}x" for row in range(9000)]
    features = datasets.Features({"text": datasets.Value("string"), "label": datasets.ClassLabel(names=["a", "b"])})
    datasets.Dataset.from_dict({"text": texts, "label": [1] * len(texts)}, features).save_to_disk(tmp_path)
    mapped, files = datasets.load_from_disk(tmp_path), sorted(tmp_path.iterdir())
    before = pyarrow.default_memory_pool().total_bytes_allocated()
    unique = ssjoin.drop_duplicates(mapped, "text", 1, tokens="words")
    assert pyarrow.default_memory_pool().total_bytes_allocated() - before < 1 << 20
    assert unique["text"][:] == texts[:3000] and unique.features == features and sorted(tmp_path.iterdir()) == files
    assert ssjoin.merge(mapped.take(2), mapped.take(2), "text", 1, tokens="words").features["label_right"].names == [
        "a",
        "b",
    ]
    shuffled = mapped.shuffle(1, keep_in_memory=True).take(3000)
    unique = ssjoin.drop_duplicates(shuffled, "text", 1, tokens="words")
    assert unique["text"][:] == list(dict.fromkeys(shuffled["text"][:]))
    with pytest.raises(TypeError, match="splits"):
        ssjoin.drop_duplicates(datasets.DatasetDict(train=mapped), "text", 1)


def test_a_relation_keeps_its_types_and_its_connection():
    connection = duckdb.connect()
    relation = connection.sql("""
        SELECT unnest(['abc', 'abc', 'xyz']) AS "a ""text", uuid '00000000-0000-0000-0000-000000000001' AS u,
            'a'::ENUM('a', 'b') AS e, ['01:02:03+02'::TIMETZ] AS t, '101'::BIT AS b, INTERVAL 1 MONTH AS i,
            340282366920938463463374607431768211455::UHUGEINT AS h, '{"a": 1}'::JSON AS j, MAP {'a': 1} AS m
    """)
    unique = ssjoin.drop_duplicates(relation, 'a "text', 1)
    gc.collect()
    assert (unique.columns, unique.types) == (relation.columns, relation.types)
    assert unique.fetchall() == relation.fetchall()[1:]
    assert len(unique.set_alias("kept").join(relation, "u")) == 6
    assert connection.sql("SHOW TABLES").fetchall() == []


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError, FileNotFoundError])
@pytest.mark.parametrize("wrap", [Stream, lambda reader: reader])
@pytest.mark.parametrize("on", [None, "name"])
def test_an_error_within_a_stream_keeps_its_class(error, wrap, on):
    def failing():
        yield pyarrow.record_batch({"name": ["abc"]})
        raise error("the cause")

    reader = pyarrow.RecordBatchReader.from_batches(pyarrow.schema({"name": pyarrow.string()}), failing())
    with pytest.raises(error, match="the cause"):
        ssjoin.count(wrap(reader), 1, on=on)
