import pickle
from fractions import Fraction

import numpy as np
import polars
import pyarrow
import pytest
import ssjoin
from hypothesis import given
from hypothesis import strategies as st
from reference import MEASURES, any_rows, any_token, assert_same, double_loop, keywords_of, threshold_of, thresholds

measures = st.sampled_from(MEASURES)
pytestmark = pytest.mark.filterwarnings("ignore::ssjoin.InputWarning")


def joined(left, right, threshold, **keywords):
    if right is None:
        return ssjoin.self_join(left, threshold, **keywords)
    return ssjoin.join(left, right, threshold, **keywords)


@given(any_rows, st.none() | any_rows, measures, thresholds, st.none() | st.integers(1, 3), st.booleans(), st.data())
def test_pairs_are_those_of_a_double_loop(left, right, measure, share, top, ties, data):
    threshold = threshold_of(measure, share)
    weights = data.draw(st.none() | st.dictionaries(any_token, st.integers(0, 9)))
    choice = {"top": top, "ties": ties and top is not None, "weights": weights}
    keywords = {**keywords_of(measure), **choice}
    expected = double_loop(left, right, threshold, measure, **choice)
    assert_same(joined(left, right, threshold, **keywords), expected)
    assert ssjoin.count(left, right, threshold, **keywords) == len(expected)
    assert sum(bar.pairs for bar in ssjoin.histogram(left, right, threshold, **keywords)) == len(expected)
    batches = list(ssjoin.batches(left, right, threshold, size=5, **keywords))
    assert all(len(batch) == 5 for batch in batches[:-1])
    assert_same(sorted(pair for batch in batches for pair in batch), sorted(expected))


@given(any_rows, st.none() | any_rows, thresholds)
def test_each_kind_of_join(left, right, threshold):
    pairs = double_loop(left, right, threshold)
    matched = sorted({pair[side] for pair in pairs for side in ((0, 1) if right is None else (0,))})
    unmatched = [row for row in range(len(left)) if row not in matched]
    assert joined(left, right, threshold, how="semi").tolist() == matched
    assert joined(left, right, threshold, how="anti").tolist() == unmatched
    outer = joined(left, right, threshold, how="left")
    assert [pair[:2] for pair in outer] == sorted([*(pair[:2] for pair in pairs), *((row, -1) for row in unmatched)])
    assert np.isnan(outer.score).tolist() == (outer.right < 0).tolist()
    assert ssjoin.count(left, right, threshold, how="left") == len(outer)


@given(any_rows, any_rows, thresholds)
def test_one_to_one_takes_the_best_first(left, right, threshold):
    taken = []
    for pair in sorted(double_loop(left, right, threshold), key=lambda pair: -pair[2]):
        if all(pair[0] != other[0] and pair[1] != other[1] for other in taken):
            taken.append(pair)
    assert_same(ssjoin.join(left, right, threshold, one_to_one=True), sorted(taken))


@given(any_rows, thresholds)
def test_clusters(rows, threshold):
    pairs = {pair[:2] for pair in double_loop(rows, None, threshold)}
    single = list(range(len(rows)))
    for left, right in sorted(pairs):
        both = single[left], single[right]
        single = [min(both) if label in both else label for label in single]
    leaders = []
    for row in range(len(rows)):
        leaders.append(next((kept for kept in sorted(set(leaders)) if (kept, row) in pairs), row))
    assert ssjoin.cluster(rows, threshold).tolist() == single
    assert ssjoin.cluster(rows, threshold, linkage="leader").tolist() == leaders


@given(any_rows, thresholds, st.data())
def test_only_equal_keys_are_compared(rows, threshold, data):
    column = st.lists(st.sampled_from(["a", "b", 1, None, "NA"]), min_size=len(rows), max_size=len(rows))
    first, second = data.draw(column), data.draw(column)
    keys = [None if {None, "NA"} & {*key} else key for key in zip(first, second, strict=True)]
    expected = [(i, j, score) for i, j, score in double_loop(rows, None, threshold) if keys[i] and keys[i] == keys[j]]
    assert_same(ssjoin.self_join(rows, threshold, same=[first, second], missing="NA"), expected)


@given(st.lists(st.text("ab é😀", max_size=9), max_size=10), thresholds)
def test_texts_are_cut_into_three_grams(texts, threshold):
    texts = [" ".join(text.split()) for text in texts]
    sets = [{text[at : at + 3] for at in range(max(len(text) - 2, 1)) if text} for text in texts]
    assert_same(ssjoin.self_join(texts, threshold), double_loop(sets, None, threshold))


def test_shards_divide_the_pairs():
    rows = np.random.default_rng(1).integers(2, 20, (300, 5)).tolist()
    parts = [list(ssjoin.self_join(rows, 0.5, shard=(part, 3))) for part in (1, 2, 3)]
    assert_same(sorted(sum(parts, [])), double_loop(rows, None, 0.5))


@pytest.mark.parametrize("threshold", [5 / 6, Fraction(5, 6), "5/6"])
def test_a_pair_on_the_threshold_is_kept(threshold):
    assert len(ssjoin.self_join([range(1, 6), range(1, 7)], threshold)) == 1


def test_counts_pass_32_bits():
    assert ssjoin.count([[1, 2, 3]] * 100_000, 0.5) == 4_999_950_000


def test_the_forms_of_a_result():
    pairs = ssjoin.join([{1, 2}, {7}, {1}], [{5}, {1, 2}], 0.5, how="left")
    columns = {"left": [0, 1, 2], "right": [1, None, 1], "score": [1.0, None, 0.5]}
    assert pyarrow.table(pairs).to_pydict() == pairs.to_arrow().to_pydict() == columns
    assert polars.DataFrame(pairs).to_dict(as_series=False) == columns
    assert pairs.to_pandas()["right"].isna().tolist() == [False, True, False]
    assert pairs.to_sparse().toarray().tolist() == [[0, 1], [0, 0], [0, 0.5]]
    assert list(pickle.loads(pickle.dumps(pairs[pairs.score > 0.7]))) == [pairs[0]] == [(0, 1, 1.0)]
    assert np.shares_memory(pairs.left, pairs.left) and not pairs.left.flags.owndata
    assert repr(pairs) == "3 pairs\nleft  right   score\n   0      1  1.0000\n   1\n   2      1  0.5000"
    assert len(repr(ssjoin.self_join(["a"] * 99, 1)).splitlines()) == 13


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"threshold": 80}, ValueError, "threshold"),
        ({"threshold": float("nan")}, ValueError, "threshold"),
        ({"threshold": "1e999999999"}, ValueError, "threshold"),
        ({"threshold": None}, TypeError, "threshold"),
        ({"measure": "hamming"}, ValueError, "measure"),
        ({"measure": "tversky"}, ValueError, "alpha"),
        ({"measure": "tversky", "alpha": -1.0, "beta": 1}, ValueError, "alpha"),
        ({"tokens": "qgram:0"}, ValueError, "tokens"),
        ({"tokens": "words", "pad": True}, ValueError, "pad"),
        ({"top": 0}, ValueError, "top"),
        ({"top": 1.5}, TypeError, "top"),
        ({"ties": True}, ValueError, "ties"),
        ({"one_to_one": True}, ValueError, "one_to_one"),
        ({"weights": {"a": -1}}, ValueError, "weights"),
        ({"weights": {"a": float("inf")}}, ValueError, "weights"),
        ({"weights": [1]}, TypeError, "weights"),
        ({"same": ["a"]}, ValueError, "same"),
        ({"same": [{}, {}]}, TypeError, "same"),
        ({"memory": "1K"}, ValueError, "memory"),
        ({"threads": -1}, ValueError, "threads"),
        ({"how": "outer"}, ValueError, "how"),
        ({"shard": (3, 2)}, ValueError, "shard"),
        ({"shard": (1, 2), "top": 1}, ValueError, "top needs the whole join"),
        ({"shard": (1, 2), "how": "anti"}, ValueError, "how anti needs the whole join"),
        ({"treads": 2}, TypeError, "Did you mean 'threads'"),
    ],
)
def test_an_error_names_its_argument(keywords, error, words):
    with pytest.raises(error, match=words):
        ssjoin.self_join(["abc", "abd"], **{"threshold": 0.5, **keywords})


def test_pairs_that_outgrow_the_memory_can_be_taken_in_batches():
    rows = ["same"] * 4000
    with pytest.raises(MemoryError, match="batches"):
        ssjoin.self_join(rows, 0.5, memory="64M")
    assert sum(map(len, ssjoin.batches(rows, 0.5, memory="64M"))) == 4000 * 3999 // 2
