"""Joins of data frames."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from . import _core
from ._joins import PAIR_KEYWORDS, RUN_KEYWORDS, Query
from ._keys import SPACES
from ._keywords import (
    LINKAGES,
    How,
    Linkage,
    Number,
    PairKeywords,
    RunKeywords,
    markers_of,
    one_of,
    refuse_unknown,
    text,
)
from ._results import Pairs
from ._rows import Input, as_list
from ._tables import Table, table_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

Frame = TypeVar("Frame")
Names = Hashable | list[Any]


def columns_of(table: Table, names: Any, argument: str, frame: str) -> list[Any]:
    several = isinstance(names, list) or (isinstance(names, tuple) and names not in table.names)
    wanted = list(names) if several else [names]
    if not wanted:
        raise ValueError(f"{argument} names no column")
    for name in wanted:
        if not isinstance(name, Hashable):
            raise TypeError(
                f"{argument} is {type(name).__name__}, but must be the name of a column, or a list of names"
            )
        if (found := table.names.count(name)) != 1:
            known = ", ".join(map(repr, table.names[:50]))
            cause = f"has {found} columns of that name" if found else f"has no such column. Its columns are {known}"
            raise ValueError(f"{argument} is {name!r}, but {frame} {cause}")
    return [table.column(table.names.index(name)) for name in wanted]


def is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes))


def spelled(value: Any, absent: set[str]) -> str:
    """A cell as a file would have it."""
    if not isinstance(value, str):
        if _core.is_null(value):
            return ""
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        # pandas makes floats of whole numbers as soon as one is missing.
        value = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return "" if absent and value.strip(SPACES) in absent else value


def holds_rows(column: Any) -> bool:
    """Whether it has only texts or only collections, which are read in place."""
    kind = str(column.type if hasattr(column, "type") else column.dtype).lower()
    if kind in ("object", "category"):
        types = set(map(type, column.dropna() if hasattr(column, "dropna") else column.drop_nulls()))
        return types <= {str, np.str_} or all(
            issubclass(each, Iterable) and not issubclass(each, (str, bytes)) for each in types
        )
    return (
        any(word in kind for word in ("str", "binary", "list", "array", "categorical", "enum")) and "struct" not in kind
    )


def rows_of(columns: list[Any], argument: str, given: Mapping[str, Any]) -> Input:
    """Several columns are compared as one, with spaces between them."""
    if len(columns) == 1 and holds_rows(columns[0]):
        return Input(columns[0], argument)
    absent = {marker.strip(SPACES) for marker in markers_of(given)}
    cells = [as_list(column, argument) for column in columns]
    if not any(is_collection(sample) for column in cells for sample in {type(each): each for each in column}.values()):
        texts = [[spelled(value, absent) for value in column] for column in cells]
        joined = Input([" ".join(filter(None, row)) for row in zip(*texts, strict=True)], argument)
        joined.cells = texts
        return joined
    rows = zip(*cells, strict=True)
    items = ((value if is_collection(value) else spelled(value, absent).split() for value in row) for row in rows)
    return Input([[token for tokens in row for token in tokens] for row in items], argument)


def compared(table: Table, names: Any, argument: str, frame: str, given: Mapping[str, Any]) -> Input:
    rows = rows_of(columns_of(table, names, argument, frame), argument, given)
    rows.title = (frame, text(argument, f"{argument}={names!r}"))
    return rows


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

    The frames are of pandas, Polars or pyarrow, and the result is of their kind. Without `right`, `left` is joined with
    itself. pandas' index is that of `left` if no left row can repeat: with `top=1`, `one_to_one`, "semi" or "anti".

    Args:
        on: The column to compare, or a list of columns. `left_on` and `right_on` name it where the names differ.
        how: "left" keeps the left rows that have no match. "semi" and "anti" return only the matched or the unmatched
            rows of `left`.
        suffix: For the right columns whose names are taken. A left column called "score" becomes "score_left".
        same, right_same: The names of columns whose values must be equal.
    """
    refuse_unknown("merge", keywords, PAIR_KEYWORDS)
    if threshold is None:
        raise TypeError("merge() needs a threshold")
    if not text("suffix", suffix):
        raise ValueError("suffix must not be empty")
    if on is None and (left_on is None or (right_on is None and right is not None)):
        raise TypeError("merge() needs on, or left_on and right_on")
    if right is None and right_on is not None:
        raise ValueError("right_on needs right")
    ours = table_of(left, "left")
    theirs = ours if right is None else table_of(right, "right")
    if type(ours) is not type(theirs):
        kinds = [type(each.frame).__module__.partition(".")[0] for each in (ours, theirs)]
        raise TypeError(f"left is a frame of {kinds[0]} and right of {kinds[1]}, but they must be of one kind")

    given: dict[str, Any] = {**keywords, "missing": markers_of(keywords)}
    inputs = []
    for table, own, side in [(ours, left_on, "left"), (theirs, right_on, "right")][: 1 if right is None else 2]:
        argument = "on" if own is None else f"{side}_on"
        inputs.append(compared(table, on if own is None else own, argument, side, given))
    if (same := given.get("same")) is not None:
        given["same"] = columns_of(ours, same, "same", "left")
        if right is not None:
            argument = "same" if given.get("right_same") is None else "right_same"
            given["right_same"] = columns_of(theirs, same if argument == "same" else given[argument], argument, "right")

    found = Query(inputs, threshold, given, how).answer()
    result: Frame
    if isinstance(found, Pairs):
        once = bool(given.get("one_to_one") or (given.get("top") == 1 and not given.get("ties")))
        names = names_beside(ours.names, theirs.names, suffix)
        result = ours.beside(ours.take(found.left), theirs.take(found.right), found.score, names, once)
    else:
        result = ours.take(found)
    return result


def drop_duplicates(
    frame: Frame, on: Names, threshold: Number, *, linkage: Linkage = "single", **keywords: Unpack[RunKeywords]
) -> Frame:
    """The frame with only the kept row of each cluster, in order, with its index. It takes the keywords of `cluster`.

    Args:
        on: The column to compare, or a list of columns. A row with no text there is always kept, except at threshold 0.
        linkage: With "leader", every dropped row matches a kept one. The default follows chains of matches.
        same: The names of columns whose values must be equal.
    """
    refuse_unknown("drop_duplicates", keywords, RUN_KEYWORDS)
    kind = one_of("linkage", linkage, LINKAGES)
    table = table_of(frame, "frame")
    given: dict[str, Any] = {**keywords, "missing": markers_of(keywords)}
    if given.get("same") is not None:
        given["same"] = columns_of(table, given["same"], "same", "frame")
    labels = Query([compared(table, on, "on", "frame", given)], threshold, given).clusters(kind)
    result: Frame = table.take(np.flatnonzero(labels == np.arange(len(labels))))
    return result
