"""One join, from its inputs to its answers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._keep import BY_LENGTH, rule_of
from ._keys import keys_of
from ._keywords import HOWS, markers_of, one_of, request_of
from ._results import Pairs
from ._rows import Input, check_alike, object_rows, with_named_weights
from ._waiting import last_result, next_result, report_for
from ._warnings import warn_of_each

BYTES_HELD = 16 << 20


class Query:
    """A join whose rows have been read."""

    def __init__(self, inputs: list[Input], threshold: object, given: Mapping[str, Any], how: object = "inner") -> None:
        self.how = HOWS[one_of("how", how, HOWS)]
        if inputs[0].labels is not None:
            inputs[-1].align(inputs[0].labels, inputs[0].name)
        self.rule, sort_column = rule_of(given.get("keep", "first"))
        if sort_column and "sort_cells" not in given:
            raise ValueError("keep names a column, so it needs a frame and on=")
        missing = markers_of(given)
        request = request_of(threshold, with_named_weights(given, inputs[-1].labels or inputs[0].labels), missing)
        request.set_how(HOWS.index(self.how))
        request.check(len(inputs))
        if given.get("number_repeats") and any(each.width is not None for each in inputs):
            raise ValueError("number_repeats does not apply to a matrix, whose rows are sets")
        self.report = report_for(given.get("progress"))
        keys = keys_of(given, len(inputs), missing)
        self.native = _core.Join(request, [each.title for each in inputs], keys.distinct if keys else None)
        for cells in object_rows(given.get("sort_cells", ()), inputs[0].reader):
            self.native.add_sort_keys(self.rule, cells)
        for side, each in enumerate(inputs):
            self._read(side, each, keys.codes[side] if keys else None, given)
        check_alike(inputs[0], inputs[-1], given.get("tokens"))
        self.shape = (inputs[0].count, inputs[-1].count)

    def _read(self, side: int, rows: Input, keys: NDArray[np.int64] | None, given: Mapping[str, Any]) -> None:
        held = 0
        for chunk in rows.chunks(given.get("tokens"), given):
            if held >= BYTES_HELD:
                next_result(self.native.flush(), self.report)
                held = 0
            while rows.cells:
                for cells in object_rows(rows.cells.pop(), rows.reader):
                    self.native.see_cells(side, cells)
            if keys is not None and rows.count > len(keys):
                break
            own_keys = None if keys is None else keys[rows.count - len(chunk) : rows.count]
            self.native.add(side, chunk, own_keys, rows.lasting)
            if self.rule in BY_LENGTH:
                self.native.add_sort_keys(self.rule, chunk)
            held += chunk.bytes if chunk.kind != "numbers" else 0
        if keys is not None and rows.count != len(keys):
            name = "right_same" if side else "same"
            raise ValueError(f"{name} has {len(keys)} keys, but must have one for each row of {rows.title[0]}")

    def warn_of_data(self) -> None:
        warn_of_each(self.native.take_warnings())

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
        return np.asarray(self.result_of(self.native.clusters(linkage, self.rule))).view(np.int64)
