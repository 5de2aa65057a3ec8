"""The names of columns, and paths into their cells such as `meta.title` and `messages[role=user].content`."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, KeysView, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._columns import array_of, fields_of, values_of
from ._keywords import wrong_type
from ._libraries import is_a
from ._scalars import has_text, spelled
from ._tables import Table

STEP = r"\.[^.\[]+|\[-?\d+\]|\[[^=\]]+=[^\]]*\]"
LISTS = (list, tuple, np.ndarray)


@dataclass
class Path:
    name: Hashable
    place: int
    """That of its column."""
    steps: list[str]

    def __str__(self) -> str:
        return str(self.name)

    def follow(self, column: Any) -> Any:
        """Fields of structs stay in Arrow's memory."""
        steps = self.steps
        while steps and steps[0].startswith(".") and (fields := fields_of(column)) and steps[0][1:] in fields:
            column, steps = array_of(fields[steps[0][1:]]), steps[1:]
        if not steps:
            return column
        values = values_of(column, f"the column {self}")
        walk = Walk(str(self))
        found = [walk.cell(value, steps) for value in values]
        if unknown := walk.sought - walk.met:
            raise ValueError(f"no record has the field {min(unknown)!r} of {self.name!r}")
        return found


class Walk:
    def __init__(self, name: str) -> None:
        self._name = name
        self.sought: set[str] = set()
        self.met: set[str] = set()

    def cell(self, value: Any, steps: list[str]) -> Any:
        """The items that a path chooses make one text. Those that it only passes through make a list."""
        values, through_list = [value], False
        for step in steps:
            if step.startswith("."):
                through_list = through_list or any(isinstance(each, LISTS) for each in values)
                values = [self._field(item, step[1:]) for each in values for item in items_of(each)]
            elif "=" in step:
                name, _, wanted = step[1:-1].partition("=")
                wanted = re.sub(r"""^(["'])(.*)\1$""", r"\2", wanted)
                items = (item for each in values for item in items_of(each))
                values = [item for item in items if self._text(self._field(item, name)) == wanted]
            else:
                at = int(step[1:-1])
                values = [each[at] for each in values if isinstance(each, LISTS) and -len(each) <= at < len(each)]
        if any(step.startswith("[") for step in steps):
            return " ".join(filter(None, map(self._text, values)))
        return [self._text(each) or None for each in values] if through_list else values[0]

    def _field(self, record: Any, name: str) -> Any:
        if _core.is_null(record):
            return None
        self.sought.add(name)
        if not isinstance(record, Mapping) or name not in record:
            return None
        self.met.add(name)
        return record[name]

    def _text(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if isinstance(value, LISTS):
            return " ".join(filter(None, map(self._text, value)))
        if isinstance(value, Mapping) and "type" in value:  # A part of a message, which may also be an image.
            return self._text(value.get("text"))
        if _core.is_null(value) or has_text(type(value)):
            return spelled(value, self._name)
        raise TypeError(f"{self._name!r} leads to {type(value).__name__}, which has no text. Name a field with on=")


def items_of(value: Any) -> Iterable[Any]:
    return value if isinstance(value, LISTS) else [value]


def path_of(table: Table, name: Any, argument: str) -> Path:
    """A column of that very name comes before a path."""
    if not isinstance(name, Hashable):
        raise wrong_type(argument, name, "the name of a column, or a list of names")
    column, steps = name, ""
    if isinstance(name, str) and name not in table.names:
        for cut in (mark.start() for mark in re.finditer(r"[.\[]", name)):
            if name[:cut] in table.names and re.fullmatch(f"(?:{STEP})+", name[cut:]):
                column, steps = name[:cut], name[cut:]
    if (found := table.count_columns(column)) != 1:
        known = ", ".join(map(repr, table.names[:50]))
        cause = f"has {found} columns of that name" if found else f"has no such column. Its columns are {known}"
        raise ValueError(f"{argument} is {name!r}, but {table.name} {cause}")
    return Path(name, table.names.index(column), re.findall(STEP, steps))


def paths_of(table: Table, names: Any, argument: str) -> list[Path]:
    if isinstance(names, np.ndarray) or is_a(names, "pandas", "Index"):
        names = names.tolist()
    several = isinstance(names, (list, KeysView)) or (isinstance(names, tuple) and names not in table.names)
    paths = [path_of(table, name, argument) for name in (names if several else [names])]
    if not paths:
        raise ValueError(f"{argument} names no column")
    return paths
