"""Joins of rows."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._keys import keys_of
from ._keywords import (
    HOWS,
    LINKAGES,
    How,
    Linkage,
    Number,
    PairKeywords,
    RunKeywords,
    markers_of,
    one_of,
    refuse_unknown,
    request_of,
    whole,
)
from ._results import BAR, Bar, Pairs
from ._rows import Input, check_alike, object_rows
from ._waiting import last_result, next_result, report_for
from ._warnings import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

PAIR_KEYWORDS = PairKeywords.__optional_keys__
RUN_KEYWORDS = RunKeywords.__optional_keys__
BYTES_HELD = 16 << 20


class Query:
    """A join whose rows have been read."""

    def __init__(self, inputs: list[Input], threshold: object, given: Mapping[str, Any], how: object = "inner") -> None:
        self.how = HOWS[one_of("how", how, HOWS)]
        missing = markers_of(given)
        request = request_of(threshold, given, missing)
        request.set_how(HOWS.index(self.how))
        request.check(len(inputs))
        if given.get("number_repeats") and any(each.width is not None for each in inputs):
            raise ValueError("number_repeats does not apply to a matrix, whose rows are sets")
        self.report = report_for(given.get("progress"))
        keys = keys_of(given, len(inputs), missing)
        self.native = _core.Join(request, [each.title for each in inputs], keys.distinct if keys else None)
        for side, each in enumerate(inputs):
            self._read(side, each, keys.codes[side] if keys else None)
        check_alike(inputs[0], inputs[-1], given.get("tokens"))
        self.shape = (inputs[0].count, inputs[-1].count)

    def _read(self, side: int, rows: Input, keys: NDArray[np.int64] | None) -> None:
        while rows.cells:
            for cells in object_rows(rows.cells.pop(), rows.name):
                self.native.see_cells(side, cells)
        held = 0
        for chunk in rows.chunks():
            if held >= BYTES_HELD:
                next_result(self.native.flush(), self.report)
                held = 0
            if keys is not None and rows.count > len(keys):
                break
            own_keys = None if keys is None else keys[rows.count - len(chunk) : rows.count]
            self.native.add(side, chunk, own_keys, rows.lasting)
            held += chunk.bytes if chunk.kind != "numbers" else 0
        if keys is not None and rows.count != len(keys):
            name = "right_same" if side else "same"
            raise ValueError(f"{name} has {len(keys)} keys, but must have one for each row of {rows.name}")

    def warn_of_data(self) -> None:
        for message in self.native.take_warnings():
            warn(message.decode(errors="ignore"))

    def result_of(self, task: _core.Task) -> Any:
        result = last_result(task, self.report)
        self.warn_of_data()
        return result

    def pairs(self) -> Pairs:
        return Pairs(self.result_of(self.native.pairs()), self.shape)

    def answer(self) -> Pairs | NDArray[np.int64]:
        if self.how in ("inner", "left"):
            return self.pairs()
        return np.flatnonzero(np.asarray(self.result_of(self.native.without_partner())))

    def count(self) -> int:
        return int(self.result_of(self.native.count()))

    def clusters(self, linkage: int) -> NDArray[np.int64]:
        return np.asarray(self.result_of(self.native.clusters(linkage))).view(np.int64)


def one_or_two(function: str, rows: object, right: object, threshold: object) -> tuple[list[Input], object]:
    """Without a right input, the threshold may stand in its place."""
    if threshold is None:
        right, threshold = None, right
    if threshold is None:
        raise TypeError(f"{function}() needs a threshold")
    return [Input(rows, "rows")] if right is None else [Input(rows, "left"), Input(right, "right")], threshold


@overload
def self_join(
    rows: Any, threshold: Number, *, how: Literal["inner", "left"] = ..., **keywords: Unpack[PairKeywords]
) -> Pairs: ...
@overload
def self_join(
    rows: Any, threshold: Number, *, how: Literal["semi", "anti"], **keywords: Unpack[PairKeywords]
) -> NDArray[np.int64]: ...
def self_join(
    rows: Any, threshold: Number, *, how: How = "inner", **keywords: Unpack[PairKeywords]
) -> Pairs | NDArray[np.int64]:
    """Every pair of rows that is at least `threshold` similar, sorted by (left, right).

    Each pair comes once, with left < right. With `top` or a one-sided measure, each direction counts for itself.

    Args:
        rows: Texts, or collections of tokens, in a list, an iterator, or a column of pandas, Polars or Arrow. Or a
            SciPy sparse matrix, a 2-D array of 0 and 1, or `PackedBits`. None, NaN and `pandas.NA` are empty.
        threshold: A float stands for the simplest fraction that rounds to it. A `Fraction` or "2/3" says so outright.
        how: "left" adds each row that is in no pair. "semi" and "anti" return, in place of the pairs, the positions of
            the matched or the unmatched rows.
        measure: "jaccard" (default), "cosine", "dice", "overlap", "containment", "overlap-coefficient", or "tversky"
            with `alpha` and `beta`.
        weights: "idf" lets rare tokens count more. In a mapping from tokens to weights, others weigh 1; 0 drops one.
        tokens: How texts are cut: "qgram:3" (default), "qgram:N", "words", "shingle:N", "split:CHAR", or "plain" for
            the raw pieces between white space. Also `pad`, `keep_case`, `strip_accents` and `number_repeats`.
        missing: A text, or several, that stands for no value, such as "NA".
        same: A column with a key for each row, or a list of such columns. Only rows with equal keys are compared.
        top: Keep only so many best matches of each row, best first. `ties` also keeps whatever ties with the last.
        progress: True shows a bar. A function is called with the name of a stage, and the share of it that is done.
        threads: The default is one for each core.
        memory: The most to use for texts and pairs, such as "4G". The rest of the text goes to files in `temp_dir`.
        shard: (K, N) gives part K of N disjoint parts, counting from 1.
        filter, scan: They override the planner, as the command line's flags do.
    """
    refuse_unknown("self_join", keywords, PAIR_KEYWORDS)
    return Query([Input(rows, "rows")], threshold, keywords, how).answer()


@overload
def join(
    left: Any, right: Any, threshold: Number, *, how: Literal["inner", "left"] = ..., **keywords: Unpack[PairKeywords]
) -> Pairs: ...
@overload
def join(
    left: Any, right: Any, threshold: Number, *, how: Literal["semi", "anti"], **keywords: Unpack[PairKeywords]
) -> NDArray[np.int64]: ...
def join(
    left: Any, right: Any, threshold: Number, *, how: How = "inner", **keywords: Unpack[PairKeywords]
) -> Pairs | NDArray[np.int64]:
    """Every pair of a left and a right row that is at least `threshold` similar.

    It takes the keywords of `self_join`, and:
        right_same: The keys of the right rows.
        one_to_one: Take pairs best first, and use no row of either input twice.
    """
    refuse_unknown("join", keywords, PAIR_KEYWORDS)
    return Query([Input(left, "left"), Input(right, "right")], threshold, keywords, how).answer()


def count(
    rows: Any,
    right: Any = None,
    threshold: Number | None = None,
    *,
    how: How = "inner",
    **keywords: Unpack[PairKeywords],
) -> int:
    """The length of what `self_join` or `join` would return: `count(rows, 0.8)` or `count(left, right, 0.8)`.

    Without `top` or `one_to_one`, no pair is stored.
    """
    refuse_unknown("count", keywords, PAIR_KEYWORDS)
    return Query(*one_or_two("count", rows, right, threshold), keywords, how).count()


def histogram(
    rows: Any, right: Any = None, threshold: Number | None = None, **keywords: Unpack[PairKeywords]
) -> list[Bar]:
    """The pairs counted by their scores, the lowest first, for choosing a threshold. It is called as `count` is."""
    refuse_unknown("histogram", keywords, PAIR_KEYWORDS)
    query = Query(*one_or_two("histogram", rows, right, threshold), keywords)
    bars = query.result_of(query.native.histogram()).view(BAR).tolist()
    return [Bar(least, pairs, example if pairs else None) for least, pairs, example in bars]


def batches(
    rows: Any,
    right: Any = None,
    threshold: Number | None = None,
    *,
    size: int = 1 << 20,
    **keywords: Unpack[PairKeywords],
) -> Generator[Pairs, None, None]:
    """The pairs in no set order, `size` at a time, for a result too large to hold. It is called as `count` is.

    The join stays about one batch ahead, and ends when the generator is closed or dropped.
    """
    refuse_unknown("batches", keywords, PAIR_KEYWORDS)
    size = whole("size", size, 1, 1 << 40)
    query = Query(*one_or_two("batches", rows, right, threshold), keywords)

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
    rows: Any, threshold: Number, *, linkage: Linkage = "single", **keywords: Unpack[RunKeywords]
) -> NDArray[np.int64]:
    """For each row, the position of the row that is kept for its cluster. It takes the keywords of `self_join`.

    Args:
        linkage: "single" follows chains of matches, and keeps the first row. With "leader", each row in order joins the
            first kept row that it matches, or is kept. "butina" does that by falling number of matches, as RDKit does.
    """
    refuse_unknown("cluster", keywords, RUN_KEYWORDS)
    kind = one_of("linkage", linkage, LINKAGES)
    return Query([Input(rows, "rows")], threshold, keywords).clusters(kind)
