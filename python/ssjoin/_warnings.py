"""Warnings about the data."""

from __future__ import annotations

import inspect
import re
import warnings


class InputWarning(UserWarning):
    """The data is valid, and is joined as it stands, but is probably not what was meant."""

    __module__ = "ssjoin"


def warn(message: str) -> None:
    """At the line that called into the package, however deep this is."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}._"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def warn_of_each(messages: list[bytes]) -> None:
    for message in messages:
        # The library writes a keyword and its value as it does a flag.
        text = message.decode(errors="ignore").replace("words or shingle:N", 'words or "shingle:N"')
        warn(re.sub(r"add tokens= (\w+)", r'add tokens="\1"', text))
