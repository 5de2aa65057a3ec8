from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._results import Pairs

Positions = NDArray[np.int64]


class Table(ABC):
    library: str
    """Two tables that are merged must agree in it."""
    lasting = True
    """Its columns stay in memory anyway."""

    def __init__(self, frame: Any, name: str, names: list[Any]) -> None:
        self.frame = frame
        self.name = name  # Of the argument.
        self.names = names  # Of the columns.

    def count_columns(self, name: Hashable) -> int:
        return self.names.count(name)

    def prepare(self, places: list[int] | None) -> None:  # noqa: B027
        """Comes before all that follows. Only these columns will be read, or else whole rows."""

    @abstractmethod
    def column(self, at: int) -> Any: ...

    def batches(self, places: list[int]) -> Iterator[list[Any]]:
        """These columns, for some rows at a time."""
        yield [self.column(at) for at in places]

    @abstractmethod
    def subset(self, rows: Positions) -> Any:
        """These ascending rows, as the kind of table that the caller gave."""

    @abstractmethod
    def beside(self, right: Any, pairs: Pairs, names: list[Hashable], once: bool) -> Any:
        """The columns of both and then the score, with nulls for no match. `once` says that no left row repeats."""
