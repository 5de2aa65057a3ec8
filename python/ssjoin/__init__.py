"""Exact set similarity joins: every pair of rows that is at least so similar.

>>> import ssjoin
>>> list(ssjoin.self_join([{1, 2, 3, 4}, {7, 8}, {1, 2, 3, 4, 5}], 0.8))
[(0, 2, 0.8)]

`self_join` tells what rows may be, and the keywords that all the functions share.
"""

import numpy

from ._core import Hit
from ._core import version as __version__
from ._frames import drop_duplicates, merge
from ._index import Index
from ._joins import batches, cluster, count, histogram, join, self_join
from ._libraries import check_version
from ._results import Bar, Pairs
from ._rows import PackedBits
from ._warnings import InputWarning

check_version("numpy", numpy.__version__)
del check_version, numpy

__all__ = [
    "Bar",
    "Hit",
    "Index",
    "InputWarning",
    "PackedBits",
    "Pairs",
    "__version__",
    "batches",
    "cluster",
    "count",
    "drop_duplicates",
    "histogram",
    "join",
    "merge",
    "self_join",
]
