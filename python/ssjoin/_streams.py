"""Errors from within an Arrow stream, which its C interface hands on as mere text."""

from __future__ import annotations

import builtins
import contextlib
import re
from collections.abc import Iterator


@contextlib.contextmanager
def errors_restored() -> Iterator[None]:
    """Gives an exception of a producer in Python its class again. pyarrow puts its traceback in the message."""
    try:
        yield
    except Exception as error:
        names = re.findall(r"(?:^|Python exception: )(\w+)(?::|$)", str(error), re.MULTILINE)
        kind = getattr(builtins, names[-1], None) if names and "Python exception: " in str(error) else None
        if not isinstance(kind, type) or not issubclass(kind, BaseException) or issubclass(kind, UnicodeError):
            raise
        raise kind(str(error)) from None
