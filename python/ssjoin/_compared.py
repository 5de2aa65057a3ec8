"""The rows and the keys that `on` and `same` name in tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from . import _core
from ._collections import Bits
from ._columns import array_of, is_read_in_place, values_of
from ._keep import in_own_order, rule_of, sort_cells
from ._keys import SPACES, KeyColumns
from ._keywords import markers_of, text
from ._libraries import is_a, is_column, is_frame
from ._paths import Path, paths_of
from ._rows import Input, arrow_rows, object_rows
from ._scalars import has_text, spelled
from ._tables import Table


class ComparedColumns(Input):
    """Several columns are compared as one, with spaces between them."""

    def __init__(self, table: Table, paths: list[Path], argument: str, names: object, missing: list[str]) -> None:
        super().__init__([], argument)
        self.title = (table.name, text(argument, f"{argument}={names!r}"))
        self.lasting = table.lasting
        self._table, self._paths = table, paths
        self._absent = {marker.strip(SPACES) for marker in missing}

    def _read(self) -> Iterator[_core.Rows]:
        for batch in self._table.batches([path.place for path in self._paths]):
            columns = [path.follow(array_of(column)) for path, column in zip(self._paths, batch, strict=True)]
            if len(columns) == 1 and is_read_in_place(columns[0]):
                yield from arrow_rows(columns[0], self.name)
            else:
                yield from object_rows(self._rows_of(columns), self.reader, self.count)

    def _rows_of(self, columns: list[Any]) -> list[Any]:
        cells = [values_of(column, f"the column {path}") for path, column in zip(self._paths, columns, strict=True)]
        kinds = [kinds_in(column) for column in cells]
        self.reader.column = str(self._paths[0])
        if len(cells) == 1 and kinds[0] in ({"text"}, {"other"}):
            return cells[0]
        cells = [self._with_texts(column, path) for path, column in zip(self._paths, cells, strict=True)]
        if not any("other" in each for each in kinds):
            self.cells = cells
            return [" ".join(filter(None, row)) or None for row in zip(*cells, strict=True)]
        tokens = [self._with_tokens(column, path) for path, column in zip(self._paths, cells, strict=True)]
        return [[token for cell in row for token in cell] for row in zip(*tokens, strict=True)]

    def _with_texts(self, column: list[Any], path: Path) -> list[Any]:
        """Only collections and unknown objects stay as they are."""
        name = f"the column {path}"
        scalars = set(filter(has_text, set(map(type, column))))

        def text_of(value: Any) -> Any:
            if type(value) in scalars:
                return spelled(value, name)
            if not isinstance(value, bytes):
                return "" if _core.is_null(value) else value
            try:
                return value.decode()
            except UnicodeDecodeError:
                raise ValueError(f"{name} has bytes that are not UTF-8. Decode them first") from None

        texts = [value if isinstance(value, str) else text_of(value) for value in column]
        if not self._absent:
            return texts
        return ["" if isinstance(each, str) and each.strip(SPACES) in self._absent else each for each in texts]

    def _with_tokens(self, column: list[Any], path: Path) -> list[Iterable[Any]]:
        self.reader.column = str(path)
        rows = enumerate(column, self.count)
        tokens = [cell.split() if isinstance(cell, str) else self.reader(cell, at) for at, cell in rows]
        # The positions of bits would be taken for the other columns' numbers.
        if self.reader.width is not None or any(map(holds_bits, tokens)):
            raise TypeError(f"the column {path} has fingerprints, which cannot be compared as one with other values")
        return tokens


def holds_bits(tokens: Any) -> bool:
    return isinstance(tokens, Bits) or (
        isinstance(tokens, list) and len(tokens) > 1 and all(isinstance(each, (bool, np.bool_)) for each in tokens)
    )


def kinds_in(column: list[Any]) -> set[str]:
    """Which of "text", "scalar" and "other" it has, besides nulls."""
    kinds = set()
    for kind in set(map(type, column)):
        if issubclass(kind, (str, bytes)):
            kinds.add("text")
        elif kind is not type(None) and not all(map(_core.is_null, (each for each in column if type(each) is kind))):
            kinds.add("scalar" if has_text(kind) else "other")
    return kinds


def inputs_of(
    tables: list[Table], keywords: Mapping[str, Any], narrow: bool = False
) -> tuple[list[Input], dict[str, Any]]:
    """And the keywords with the keys in the place of their names. With `narrow`, no other column will be needed."""
    given = {**keywords, "missing": markers_of(keywords)}
    if len(tables) == 1 and given.get("right_on") is not None:
        raise ValueError("right_on needs right")
    inputs: list[Input] = []
    for table, own_on, own_same in zip(tables, ("left_on", "right_on"), ("same", "right_same"), strict=False):
        on = "on" if keywords.get(own_on) is None else own_on
        same = "same" if keywords.get(own_same) is None else own_same
        if keywords.get(on) is None:
            raise TypeError(f"{table.name} needs on{f' or {own_on}' if len(tables) > 1 else ''}: the column to compare")
        compared = paths_of(table, keywords[on], on)
        keys = keywords.get(same)
        are_names = not (keys is None or is_frame(keys) or (is_column(keys) and not is_a(keys, "pandas", "Index")))
        key_paths = paths_of(table, keys, same) if are_names else []
        by = rule_of(keywords.get("keep", "first"))[1]
        sort_paths = paths_of(table, by, "the column of keep") if by else []
        table.prepare(sorted({path.place for path in compared + key_paths + sort_paths}) if narrow else None)
        for path in sort_paths:
            column = path.follow(array_of(in_own_order(table.column(path.place))))
            given["sort_cells"] = sort_cells(column, f"the column {path}")
        if are_names:
            given[own_same] = KeyColumns(path.follow(array_of(table.column(path.place))) for path in key_paths)
        inputs.append(ComparedColumns(table, compared, on, keywords[on], given["missing"]))
    return inputs, given
