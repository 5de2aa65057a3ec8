import copy
import pickle
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import ssjoin
from hypothesis import given
from hypothesis import strategies as st
from reference import MEASURES, any_rows, any_token, assert_same, double_loop, keywords_of, threshold_of, thresholds

KEPT = Path(__file__).parents[2] / "tests" / "data" / "index-format-1"
pytestmark = pytest.mark.filterwarnings("ignore:.*no tokens but 0 and 1")


def file_of(body, version=1):
    head = b"\x89SSJOIN\n" + struct.pack("<IQI", version, len(body), zlib.crc32(body))
    return head + struct.pack("<I", zlib.crc32(head)) + body


@given(any_rows, any_rows, any_rows, st.sampled_from(MEASURES), thresholds, st.data())
def test_queries_are_those_of_a_double_loop_before_and_after_saving(first, later, queries, measure, share, data):
    threshold = threshold_of(measure, share)
    weights = data.draw(st.none() | st.dictionaries(any_token, st.integers(0, 9)))
    erased = data.draw(st.sets(st.integers(0, 30), max_size=5))
    index = ssjoin.Index(first, threshold, tokens="plain", weights=weights, **keywords_of(measure))
    rows = first + later
    assert [index.insert(row) for row in later] == list(range(len(first), len(rows)))
    assert all(index.erase(id) == (id < len(rows)) for id in erased)
    expected = [pair for pair in double_loop(queries, rows, threshold, measure, weights) if pair[1] not in erased]
    for each in (index, pickle.loads(pickle.dumps(index))):
        assert [id for id in range(40) if id in each] == [id for id in range(len(rows)) if id not in erased]
        assert_same(each.query_each(queries), expected)
        for at, query in enumerate(queries):
            hits = [pair[1:] for pair in expected if pair[0] == at]
            assert_same(each.query(query), hits)
            assert_same(each.top(query, 2), sorted(hits, key=lambda hit: -hit[1])[:2])
        assert each.insert([1]) == len(rows)


def test_a_saved_index_keeps_its_settings(tmp_path):
    names = ["Crème Brûlée", "NA", "creme caramel", "apple pie"]
    index = ssjoin.Index(names, 0.2, measure="cosine", tokens="words", strip_accents=True, weights="idf", missing="NA")
    index.save(tmp_path / "names")
    assert [path.name for path in tmp_path.iterdir()] == ["names"]
    for each in (ssjoin.Index.load(tmp_path / "names"), copy.deepcopy(index)):
        assert (each.measure, each.threshold, each.tokens, len(each)) == ("cosine", 0.2, "words", 4)
        assert each.query("CREME brulee") == index.query("CREME brulee")
        assert [hit.id for hit in each.query("CREME brulee")] == [0, 2]
        assert each.insert("NA") == 4 and each.query("NA") == []


def test_the_first_format_still_opens():
    names = ssjoin.Index.load(KEPT / "names.ssjoin")
    assert (names.measure, names.threshold, names.tokens, len(names)) == ("jaccard", 0.25, "words", 3)
    assert_same(names.query("CREME brulee"), [(0, 1), (2, 2 / 8)])
    assert names.insert("tarte") == 4 and 1 not in names
    assert_same(ssjoin.Index.load(KEPT / "numbers.ssjoin").query([-5, 2**40]), [(0, 1), (1, 0.5)])
    mixed = ssjoin.Index.load(KEPT / "python.ssjoin")
    assert mixed.query([1, "1", "", 0.5, b"\xff", (2, "x"), 2**70]) == [(0, 1.0)]


def test_the_pickles_of_the_first_format_still_open():
    kept = pickle.loads((KEPT / "python.pickle").read_bytes())
    names, bits = kept["names"], kept["bits"]
    assert (names.measure, names.threshold, names.tokens, len(names)) == ("cosine", 0.2, "words", 3)
    assert names.query("CREME brulee") == kept["hits"] and [hit.id for hit in kept["hits"]] == [0, 2]
    assert 3 not in names and names.insert("NA") == 4 and names.query("NA") == []
    assert_same(bits.query(np.array([1, 1, 0, 1])), [(0, 1), (2, 2 / 3)])
    assert list(bits.query_each(kept["packed"], top=1)) == [(0, 0, 1), (1, 1, 1), (2, 2, 1)]
    with pytest.raises(ValueError, match="40 columns"):
        bits.query(np.ones(40, bool))
    assert list(kept["pairs"]) == [(0, 2, 2 / 3)]


def test_another_version_of_unicode_is_named(tmp_path):
    ssjoin.Index(["smile \U0001fae9"], 1, tokens="words").save(tmp_path / "index")
    assert ssjoin.Index.load(tmp_path / "index").query("smile \U0001fae9") == [(0, 1)]
    body = (tmp_path / "index").read_bytes()[28:]
    body, changes = re.subn(rb"unicode_version\x06\d\d\.\d\.\d", b"unicode_version\x0610.0.0", body)
    (tmp_path / "index").write_bytes(file_of(body))
    with pytest.warns(ssjoin.InputWarning, match=r"built with Unicode 10.0.0, but this program has Unicode \d\d"):
        assert changes == len(ssjoin.Index.load(tmp_path / "index")) == 1


def test_a_file_made_by_the_documented_format(tmp_path):
    def file(version):
        measure, tokens, sets = b"\7jaccard\1\2\1\1\1\1\0", b"\2\1a\1b", b"\x09\2" + b"\3\2\0\0" + b"\1\1\1"
        (tmp_path / "made").write_bytes(file_of(measure + b"\0\0\0" + tokens + sets, version))
        return tmp_path / "made"

    index = ssjoin.Index.load(file(1))
    assert index.query(["b"]) == [(3, 0.5), (5, 1)] and index.insert(["c"]) == 9
    with pytest.raises(ValueError, match="format version 2.*Upgrade"):
        ssjoin.Index.load(file(2))


def test_a_cut_or_damaged_file_is_refused(tmp_path):
    whole, path = (KEPT / "names.ssjoin").read_bytes(), tmp_path / "bad"
    for content, cause in [
        (whole[:-1], "cut off"),
        (whole[:-1] + b"\x7f", "checksum"),
        (b"a,b\n", "not a saved index"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            ssjoin.Index.load(path)
    with pytest.raises(FileNotFoundError):
        ssjoin.Index.load(tmp_path / "none")
    with pytest.raises(FileNotFoundError):
        ssjoin.Index([], 0.5).save(tmp_path / "none" / "index")


def test_an_index_of_a_matrix_takes_its_rows():
    bits = np.array([[1, 1, 0, 1], [0, 1, 1, 0], [1, 1, 0, 0]])
    index = ssjoin.Index(bits, 0.5)
    packed = ssjoin.PackedBits(np.packbits(bits[:1], axis=1))
    for row in (bits[0], bits[:1] == 1, scipy.sparse.csr_matrix(bits)[0], packed, [0, 1, 3]):
        assert_same(index.query(row), [(0, 1), (2, 2 / 3)])
    with pytest.raises(ValueError, match="40 columns"):
        index.query(np.ones(40, bool))


def test_errors_name_the_argument():
    index = ssjoin.Index(["abc"], 0.5)
    with pytest.raises(ValueError, match="threshold"):
        index.query("abc", 0.2)
    with pytest.raises(ValueError, match="k is -1"):
        index.top("abc", -1)
    with pytest.raises(TypeError, match="row has tokens"):
        index.query(["abc"])
