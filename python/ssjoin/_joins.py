"""Joins of rows."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._compared import inputs_of
from ._keywords import (
    LINKAGES,
    How,
    Linkage,
    Names,
    Number,
    RowKeywords,
    RunKeywords,
    one_of,
    refuse_unknown,
    whole,
)
from ._query import Query
from ._results import BAR, Bar, Pairs
from ._rows import Input
from ._tables import table_of
from ._waiting import next_result

if TYPE_CHECKING:
    from typing_extensions import Unpack

ROW_KEYWORDS = RowKeywords.__optional_keys__
RUN_KEYWORDS = RunKeywords.__optional_keys__


def query_of(arguments: dict[str, Any], threshold: object, given: Mapping[str, Any], how: object = "inner") -> Query:
    if given.get("on") is None and given.get("left_on") is None and given.get("right_on") is None:
        return Query([Input(rows, name) for name, rows in arguments.items()], threshold, given, how)
    inputs, given = inputs_of([table_of(rows, name) for name, rows in arguments.items()], given, narrow=True)
    return Query(inputs, threshold, given, how)


def one_or_two(function: str, rows: object, right: object, threshold: object) -> tuple[dict[str, Any], object]:
    """Without a right input, the threshold may stand in its place."""
    if threshold is None:
        right, threshold = None, right
    if threshold is None:
        raise TypeError(f"{function}() needs a threshold")
    return {"rows": rows} if right is None else {"left": rows, "right": right}, threshold


@overload
def self_join(
    rows: Any, threshold: Number, *, how: Literal["inner", "left"] = ..., **keywords: Unpack[RowKeywords]
) -> Pairs: ...
@overload
def self_join(
    rows: Any, threshold: Number, *, how: Literal["semi", "anti"], **keywords: Unpack[RowKeywords]
) -> NDArray[np.int64]: ...
def self_join(
    rows: Any, threshold: Number, *, how: How = "inner", **keywords: Unpack[RowKeywords]
) -> Pairs | NDArray[np.int64]:
    """Every pair of rows that is at least `threshold` similar, sorted by (left, right).

    Each pair comes once, with left < right. With `top` or a one-sided measure, each direction counts for itself.

    Args:
        rows: Texts, or collections of tokens, in a list, an iterator, or a column of pandas, Polars or Arrow. Or a
            SciPy sparse matrix, a 2-D array of 0 and 1, `PackedBits`, or RDKit's fingerprints. None, NaN and
            `pandas.NA` are empty.
        on: For a frame or for records, the column to compare, or a list of columns. `same` then names columns too.
        threshold: A float stands for the simplest fraction that rounds to it. A `Fraction` or "2/3" says so outright.
        how: "left" adds each row that is in no pair. "semi" and "anti" return, in place of the pairs, the positions of
            the matched or the unmatched rows.
        measure: "jaccard" (default), "cosine", "dice", "overlap", "containment", "overlap-coefficient", or "tversky"
            with `alpha` and `beta`.
        weights: "idf" lets rare tokens count more. In a mapping from tokens to weights, others weigh 1; 0 drops one.
        tokens: How texts are cut: "qgram:3" (default), "qgram:N", "words", "shingle:N", "split:CHAR", or "plain" for
            the raw pieces between white space. Also `pad`, `keep_case`, `strip_accents` and `number_repeats`.
        missing: A text, or several, that stands for no value, such as "NA".
        values: False confirms that the numbers in a sparse matrix or in mappings are to be ignored.
        same: A column with a key for each row, or a list of such columns. Only rows with equal keys are compared.
        match_short: With "shingle:N" and "overlap" or "containment", a row of fewer than N words is found wherever
            another has those words in a row.
        top: Keep only so many best matches of each row, best first. `ties` also keeps whatever ties with the last.
        progress: True shows a bar. A function is called with the name of a stage, and the share of it that is done.
        threads: The default is one for each core.
        memory: The most to use for texts and pairs, such as "4G". The rest of the text goes to files in `temp_dir`.
        shard: (K, N) gives part K of N disjoint parts, counting from 1.
        filter, scan: They override the planner, as the command line's flags do.
    """
    refuse_unknown("self_join", keywords, ROW_KEYWORDS)
    return query_of({"rows": rows}, threshold, keywords, how).answer()


@overload
def join(
    left: Any, right: Any, threshold: Number, *, how: Literal["inner", "left"] = ..., **keywords: Unpack[RowKeywords]
) -> Pairs: ...
@overload
def join(
    left: Any, right: Any, threshold: Number, *, how: Literal["semi", "anti"], **keywords: Unpack[RowKeywords]
) -> NDArray[np.int64]: ...
def join(
    left: Any, right: Any, threshold: Number, *, how: How = "inner", **keywords: Unpack[RowKeywords]
) -> Pairs | NDArray[np.int64]:
    """Every pair of a left and a right row that is at least `threshold` similar.

    It takes the keywords of `self_join`, and:
        left_on, right_on: In place of `on`, where the names differ.
        right_same: The keys of the right rows.
        one_to_one: Take pairs best first, and use no row of either input twice.
    """
    refuse_unknown("join", keywords, ROW_KEYWORDS)
    return query_of({"left": left, "right": right}, threshold, keywords, how).answer()


def count(
    rows: Any,
    right: Any = None,
    threshold: Number | None = None,
    *,
    how: How = "inner",
    **keywords: Unpack[RowKeywords],
) -> int:
    """The length of what `self_join` or `join` would return: `count(rows, 0.8)` or `count(left, right, 0.8)`.

    Without `top` or `one_to_one`, no pair is stored.
    """
    refuse_unknown("count", keywords, ROW_KEYWORDS)
    return query_of(*one_or_two("count", rows, right, threshold), keywords, how).count()


def histogram(
    rows: Any, right: Any = None, threshold: Number | None = None, **keywords: Unpack[RowKeywords]
) -> list[Bar]:
    """The pairs counted by their scores, the lowest first, for choosing a threshold. It is called as `count` is."""
    refuse_unknown("histogram", keywords, ROW_KEYWORDS)
    query = query_of(*one_or_two("histogram", rows, right, threshold), keywords)
    bars = query.result_of(query.native.histogram()).view(BAR).tolist()
    return [Bar(least, pairs, example if pairs else None) for least, pairs, example in bars]


def batches(
    rows: Any,
    right: Any = None,
    threshold: Number | None = None,
    *,
    size: int = 1 << 20,
    **keywords: Unpack[RowKeywords],
) -> Generator[Pairs, None, None]:
    """The pairs in no set order, `size` at a time, for a result too large to hold. It is called as `count` is.

    The join stays about one batch ahead, and ends when the generator is closed or dropped.
    """
    refuse_unknown("batches", keywords, ROW_KEYWORDS)
    size = whole("size", size, 1, 1 << 40)
    query = query_of(*one_or_two("batches", rows, right, threshold), keywords)

    def each() -> Generator[Pairs, None, None]:
        task = query.native.batches(size)
        try:
            while (batch := next_result(task, query.report)) is not None:
                query.warn_of_data()
                if query.report:
                    query.report(task.stage, task.share)
                yield Pairs(batch, query.shape)
        finally:
            task.cancel(0)
        query.warn_of_data()
        if query.report:
            query.report("done", 1.0)

    return each()


def cluster(
    rows: Any,
    threshold: Number,
    *,
    on: Names = None,
    linkage: Linkage = "single",
    keep: str = "first",
    **keywords: Unpack[RunKeywords],
) -> NDArray[np.int64]:
    """For each row, the position of the row that is kept for its cluster. It takes the keywords of `self_join`.

    Args:
        linkage: "single" follows chains of matches, and keeps the first row. With "leader", each row in order joins the
            first kept row that it matches, or is kept. "butina" does that by falling number of matches, as RDKit does.
        keep: Which row of a cluster is kept, as for `drop_duplicates`.
    """
    refuse_unknown("cluster", keywords, RUN_KEYWORDS)
    kind = one_of("linkage", linkage, LINKAGES)
    return query_of({"rows": rows}, threshold, {**keywords, "on": on, "keep": keep}).clusters(kind)
