import numpy as np
import pandas
import polars
import pyarrow as pa
import pytest
import scipy.sparse
import ssjoin
from reference import assert_same, double_loop

RANDOM = np.random.default_rng(2)
BITS = RANDOM.random((60, 21)) < 0.3
BITS[7] = False
NUMBERS = [np.flatnonzero(row).tolist() for row in BITS]
WORDS = [[f"a rather-long wörd {token}" if token % 2 else f"w{token}" for token in row] for row in NUMBERS]
TEXTS = [";".join(row) or None for row in WORDS]
EXPECTED = double_loop(NUMBERS, None, 0.25)


def sliced_chunks(values, kind):
    padded = pa.array([values[1], *values, values[2]], kind)
    return pa.chunked_array([padded[1:12], padded[12:12], padded[12:-1]])


def with_stored_zeros():
    matrix = scipy.sparse.csr_array(np.ones(BITS.shape))
    matrix.data[:] = BITS.ravel()
    return matrix


COLUMNS_OF_TEXT = {
    "iterator": lambda: iter(TEXTS),
    "bytes": lambda: [text and text.encode() for text in TEXTS],
    "nan": lambda: [text or float("nan") for text in TEXTS],
    "na": lambda: [text or pandas.NA for text in TEXTS],
    "numpy": lambda: np.array([text or "" for text in TEXTS]),
    "pandas objects": lambda: pandas.Series(TEXTS, dtype=object, index=range(100, 40, -1)),
    "pandas python": lambda: pandas.Series(TEXTS, dtype="string[python]"),
    "pandas arrow": lambda: pandas.Series(TEXTS, dtype="string[pyarrow]"),
    "pandas category": lambda: pandas.Series(TEXTS, dtype="category"),
    "polars": lambda: polars.Series([TEXTS[3], *TEXTS])[1:],
    "polars categorical": lambda: polars.Series(TEXTS, dtype=polars.Categorical),
    "string": lambda: sliced_chunks(TEXTS, pa.string()),
    "large string": lambda: sliced_chunks(TEXTS, pa.large_string()),
    "string view": lambda: sliced_chunks(TEXTS, pa.string_view()),
    "dictionary": lambda: sliced_chunks(TEXTS, pa.dictionary(pa.int8(), pa.string())),
    "null in a dictionary": lambda: pa.array(TEXTS).dictionary_encode("encode"),
    "table": lambda: pa.table({"only": TEXTS}),
}

COLUMNS_OF_TOKENS = {
    "sets": lambda: map(set, WORDS),
    "generators": lambda: ((token for token in row) for row in NUMBERS),
    "arrays": lambda: [np.array(row, np.uint16) for row in NUMBERS],
    "floats": lambda: [[float(token) if at % 2 else token for token in row] for at, row in enumerate(NUMBERS)],
    "null tokens": lambda: [[None, *row, float("nan")] for row in WORDS],
    "booleans": lambda: BITS,
    "fortran": lambda: np.asfortranarray(BITS.astype(float)),
    "frame of bits": lambda: pandas.DataFrame(BITS.astype(int)),
    "packed": lambda: ssjoin.PackedBits(np.packbits(BITS, axis=1)),
    "packed bytes": lambda: ssjoin.PackedBits(map(bytes, np.packbits(BITS, axis=1, bitorder="little")), "little"),
    "stored zeros": with_stored_zeros,
    **{
        kind: lambda kind=kind: scipy.sparse.csr_matrix(BITS.astype(np.int8)).asformat(kind)
        for kind in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
    },
    "list of int32": lambda: sliced_chunks(NUMBERS, pa.list_(pa.int32())),
    "large list of int64": lambda: pa.array([[99], *NUMBERS], pa.large_list(pa.int64()))[1:],
    "list view": lambda: sliced_chunks(NUMBERS, pa.list_view(pa.uint8())),
    "lists with nulls": lambda: sliced_chunks([[*row, None] if row else None for row in WORDS], pa.list_(pa.string())),
    "fixed list of booleans": lambda: sliced_chunks(BITS.tolist(), pa.list_(pa.bool_(), 21)),
    "polars lists": lambda: polars.Series(WORDS, dtype=polars.List(polars.Categorical)),
    "pandas lists": lambda: pandas.Series(WORDS),
}


@pytest.mark.parametrize("kind", COLUMNS_OF_TEXT)
def test_columns_of_text(kind):
    assert len(EXPECTED) > 100
    assert_same(ssjoin.self_join(COLUMNS_OF_TEXT[kind](), 0.25, tokens="split:;"), EXPECTED)


@pytest.mark.filterwarnings("ignore:Constructing a DIA")
@pytest.mark.parametrize("kind", COLUMNS_OF_TOKENS)
def test_columns_of_tokens(kind):
    assert_same(ssjoin.self_join(COLUMNS_OF_TOKENS[kind](), 0.25), EXPECTED)


@pytest.mark.parametrize("kind", ["booleans", "packed", "packed bytes", "coo", "list of int32", "floats"])
def test_a_bit_is_the_number_of_its_column(kind):
    assert_same(ssjoin.join(COLUMNS_OF_TOKENS[kind](), NUMBERS, 0.5), double_loop(NUMBERS, NUMBERS, 0.5))


def test_the_callers_matrix_stays_as_it_was():
    matrix = with_stored_zeros() * -2.5
    assert_same(ssjoin.self_join(matrix, 0.25, values=False), EXPECTED)
    assert matrix.nnz == BITS.size


@pytest.mark.parametrize("null", [None, float("nan"), pandas.NA, pandas.NaT, np.float32("nan"), "", "NA"])
def test_missing_values_match_nothing(null):
    assert list(ssjoin.self_join([null, "abc", null, "abc"], 0.1, missing="NA")) == [(1, 3, 1.0)]


def test_strings_of_every_width_are_the_same_text():
    texts = ["café", "CAFE\u0301", "café \ud83d", "café \ufffd", "café 😀"]
    assert [pair[:2] for pair in ssjoin.self_join(texts, 1)] == [(0, 1), (2, 3)]


def test_an_iterator_larger_than_what_is_held_at_once():
    class Text(str):
        def __del__(self):
            held.append(held[-1] - 1)

    def documents():
        for text in [" ".join(f"w{row}x{at}" for at in range(8000)) for row in range(150)] * 6:
            held.append(held[-1] + 1)
            yield Text(text)

    held = [0]
    assert ssjoin.cluster(documents(), 0.9, tokens="shingle:3").tolist() == [*range(150)] * 6
    assert max(held) < 450
    assert ssjoin.cluster(list(documents()), 0.9, tokens="shingle:3").tolist() == [*range(150)] * 6


@pytest.mark.parametrize("keywords", [{"tokens": "words"}, {"tokens": "shingle:2", "weights": "idf"}])
def test_text_that_is_handed_over_in_turns_is_tokenized_at_the_end(keywords):
    assert ssjoin.count((f"{row // 2:0999} x" for row in range(30_000)), 1, **keywords) == 15_000


def test_rows_that_turn_from_numbers_to_strings_late():
    rows = [[row, row + 10**6] for row in range(140_000)] + [[5, 10**6 + 5, "x"]]
    assert_same(ssjoin.self_join(rows, 0.5), [(5, 140_000, 2 / 3)])


@pytest.mark.parametrize(
    ("rows", "error", "words"),
    [
        ("one text", TypeError, "rows is one string"),
        (b"one text", TypeError, "rows is one string"),
        (7, TypeError, "rows is int"),
        ({"a", "b"}, TypeError, "no positions"),
        (["a", ["b"]], TypeError, r"rows\[1\] is list"),
        ([[1], 2], TypeError, r"rows\[1\] is int"),
        ([[[1]]], TypeError, r"rows\[0\] holds list"),
        (np.array([[0, 1], [2, 1]]), ValueError, r"rows\[1, 0\] is 2"),
        (np.zeros((2, 2, 2)), ValueError, "3 dimensions"),
        (pa.array([1, 2]), TypeError, "rows has the Arrow type"),
        (pa.table({"a": ["x"], "b": ["y"]}), TypeError, "choose one of its columns"),
        (pandas.DataFrame({"a": ["x"], "b": ["y"]}), TypeError, "choose one of its columns"),
    ],
)
def test_what_is_no_rows_is_refused(rows, error, words):
    with pytest.raises(error, match=words):
        ssjoin.self_join(rows, 0.5)


def test_inputs_that_could_match_only_by_mistake():
    with pytest.raises(ValueError, match="21 columns and right has 20"):
        ssjoin.join(BITS, BITS[:, 1:], 0.5)
    with pytest.raises(TypeError, match="texts, and the other tokens"):
        ssjoin.join(TEXTS, WORDS, 0.5)
    with pytest.warns(ssjoin.InputWarning, match="no tokens but 0 and 1"):
        ssjoin.count(BITS.astype(int).tolist(), 0.5)


def test_a_broken_sparse_matrix_is_refused():
    matrix = scipy.sparse.csr_array(BITS)
    matrix.indptr[3] = 10**6
    with pytest.raises(ValueError, match="rows is a broken sparse matrix"):
        ssjoin.count(matrix, 0.5)


def test_an_iterators_own_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        ssjoin.count((str(1 / number) for number in (1, 0)), 0.5)


def test_a_token_that_empties_its_row_while_it_is_read():
    class Shifty:
        def __index__(self):
            rows[0].clear()
            return 4

    rows = [[Shifty(), 5, 6], [4]]
    assert list(ssjoin.self_join(rows, 1)) == [(0, 1, 1.0)]
