"""Joins of data frames."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ._compared import inputs_of
from ._keywords import LINKAGES, How, Linkage, Names, Number, PairKeywords, RunKeywords, one_of, refuse_unknown, text
from ._query import Query
from ._results import Pairs
from ._tables import table_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

Frame = TypeVar("Frame")


def names_beside(left: list[Any], right: list[Any], suffix: str) -> list[Hashable]:
    """Each name that is taken gets the suffix, as often as it must. The score keeps its own."""
    names: list[Hashable] = []
    for side, ending, taken in ((left, "_left", {"score"}), (right, suffix, {"score", *left})):
        for name in side:
            if name in taken:
                name = f"{name}{ending}"
                while name in taken or name in names or name in left or name in right:
                    name += ending
            names.append(name)
    return [*names, "score"]


def merge(
    left: Frame,
    right: Frame | None = None,
    on: Names = None,
    threshold: Number | None = None,
    *,
    left_on: Names = None,
    right_on: Names = None,
    how: How = "inner",
    suffix: str = "_right",
    **keywords: Unpack[PairKeywords],
) -> Frame:
    """A row for each pair of similar rows, with the columns of both, and then "score". It takes the keywords of `join`.

    The frames are of pandas, Polars, pyarrow, DuckDB or Hugging Face, or lists of records, and the result is of their
    kind. Without `right`, `left` is joined with itself. pandas' index is that of `left` if no left row can repeat: with
    `top=1`, `one_to_one`, "semi" or "anti". Any other index that has a name becomes a column.

    Args:
        on: The column to compare, or a list of columns. `left_on` and `right_on` name it where the names differ.
        how: "left" keeps the left rows that have no match. "semi" and "anti" return only the matched or the unmatched
            rows of `left`.
        suffix: For the right columns whose names are taken. A left column called "score" becomes "score_left".
        same, right_same: The names of columns whose values must be equal.
    """
    refuse_unknown("merge", keywords, PairKeywords.__optional_keys__)
    if threshold is None:
        raise TypeError("merge() needs a threshold")
    if not text("suffix", suffix):
        raise ValueError("suffix must not be empty")
    if on is None and (left_on is None or (right_on is None and right is not None)):
        raise TypeError("merge() needs on, or left_on and right_on")
    ours = table_of(left, "left")
    theirs = ours if right is None else table_of(right, "right")
    if ours.library != theirs.library:
        raise TypeError(
            f"left is a frame of {ours.library} and right of {theirs.library}, but they must be of one kind"
        )

    named = {**keywords, "on": on, "left_on": left_on, "right_on": right_on}
    inputs, given = inputs_of([ours] if right is None else [ours, theirs], named)
    found = Query(inputs, threshold, given, how).answer()
    result: Frame
    if isinstance(found, Pairs):
        once = bool(given.get("one_to_one") or (given.get("top") == 1 and not given.get("ties")))
        result = ours.beside(theirs, found, names_beside(ours.names, theirs.names, suffix), once)
    else:
        result = ours.subset(found)
    return result


def drop_duplicates(
    frame: Frame,
    on: Names,
    threshold: Number,
    *,
    linkage: Linkage = "single",
    keep: str = "first",
    **keywords: Unpack[RunKeywords],
) -> Frame:
    """The frame with only the kept row of each cluster, in order, with its index. It takes the keywords of `cluster`.

    Args:
        on: The column to compare, or a list of columns. A row with no text there is always kept, except at threshold 0.
        linkage: With "leader", every dropped row matches a kept one. The default follows chains of matches.
        keep: "first", "last", "longest", "shortest", "max:COLUMN" or "min:COLUMN". Ties go to the first, and nulls come
            last. With "leader", it is the order in which rows are taken.
        same: The names of columns whose values must be equal.
    """
    refuse_unknown("drop_duplicates", keywords, RunKeywords.__optional_keys__)
    kind = one_of("linkage", linkage, LINKAGES)
    table = table_of(frame, "frame")
    inputs, given = inputs_of([table], {**keywords, "on": on, "keep": keep})
    labels = Query(inputs, threshold, given).clusters(kind)
    result: Frame = table.subset(np.flatnonzero(labels == np.arange(len(labels))))
    return result
