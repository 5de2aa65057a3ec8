"""The keywords that the functions share, and their checks. Each error names its argument."""

from __future__ import annotations

import difflib
import numbers
import operator
import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypedDict

import numpy as np

from . import _core

Number = float | Fraction | Decimal | str
Progress = bool | Callable[[str, float], object]
Linkage = Literal["single", "leader", "butina"]
Names = Hashable | Iterable[Hashable]
How = Literal["inner", "left", "semi", "anti"]

MEASURES = ("jaccard", "cosine", "dice", "overlap", "containment", "overlap-coefficient", "tversky")
SCANS = ("automatic", "suffix", "list-columns", "columns", "direct", "partitions")
FILTERS = ("signature", "allpairs", "ppjoin", "groupjoin")
LINKAGES = ("single", "leader", "butina")
HOWS = ("inner", "left", "semi", "anti")
LARGEST_TERM = 1 << 62


class SetKeywords(TypedDict, total=False):
    measure: str
    alpha: Number | None
    beta: Number | None
    weights: Literal["idf"] | Mapping[Any, float] | None
    tokens: str | None
    pad: bool
    keep_case: bool
    strip_accents: bool
    number_repeats: bool
    missing: str | Iterable[str] | None
    values: Literal[False] | None
    progress: Progress


class RunKeywords(SetKeywords, total=False):
    same: Any
    match_short: bool
    threads: int | None
    memory: int | str | None
    temp_dir: str | os.PathLike[str] | None
    filter: str
    scan: str


class PairKeywords(RunKeywords, total=False):
    right_same: Any
    top: int | None
    ties: bool
    one_to_one: bool
    shard: str | tuple[int, int] | None


class RowKeywords(PairKeywords, total=False):
    on: Names
    left_on: Names
    right_on: Names


def refuse_unknown(function: str, given: Mapping[str, Any], known: frozenset[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f". Did you mean {close[0]!r}?" if close else ""
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")


def wrong_type(name: str, value: object, wanted: str) -> TypeError:
    return TypeError(f"{name} is {type(value).__name__}, but must be {wanted}")


def one_of(name: str, value: object, choices: Sequence[str]) -> int:
    """Its place among the choices."""
    if isinstance(value, str) and (spelled := value.replace("_", "-")) in choices:
        return choices.index(spelled)
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}")


def whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise wrong_type(name, value, "a whole number")
    if not least <= value <= most:
        raise ValueError(f"{name} is {value}, but must be from {least} to {most}")
    return operator.index(value)


def switch(name: str, given: Mapping[str, Any]) -> bool:
    value = given.get(name, False)
    if not isinstance(value, (bool, np.bool_)):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def exact(name: str, value: Any) -> float | tuple[int, int]:
    """A float stands for the simplest fraction that rounds to it. Anything else is taken as it is written."""
    if isinstance(value, float):
        return value
    if isinstance(value, bool) or not isinstance(value, (numbers.Real, Decimal, str)):
        raise wrong_type(name, value, "a number")
    try:
        # Fraction would work out every digit of a huge power of ten.
        if not isinstance(value, numbers.Rational) and re.search(r"[eE][-+]?\d{3}", str(value)):
            raise ValueError
        ratio = Fraction(value) if isinstance(value, (int, Fraction)) else Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{name} is {value!r}, but must be a number such as 0.8 or '2/3'") from None
    if ratio < 0 or max(ratio.numerator, ratio.denominator) > LARGEST_TERM:
        raise ValueError(f"{name} is {value}, but must be at least 0, and have at most 18 digits")
    return ratio.numerator if ratio.denominator == 1 and ratio.numerator < 1 << 53 else ratio.as_integer_ratio()


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "a string")
    return value.encode(errors="replace").decode()


def path_of(name: str, value: Any) -> bytes:
    if not isinstance(value, (str, bytes, os.PathLike)):
        raise wrong_type(name, value, "a path")
    path = os.fsencode(value)
    if b"\0" in path:
        raise ValueError(f"{name} holds a null character")
    return path


def markers_of(given: Mapping[str, Any]) -> list[str]:
    value = given.get("missing")
    if value is None:
        return []
    many = isinstance(value, Iterable) and not isinstance(value, str)
    return [text("missing", each) for each in (value if many else [value])]


def bytes_of(value: Any) -> int:
    if isinstance(value, str):
        parts = re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT]?)(?:i?B)?", value, re.IGNORECASE)
        if not parts:
            raise ValueError(f"memory is {value!r}, but must be a number of bytes, or a size such as '512M' or '4G'")
        value = int(Fraction(parts[1]) * 1024 ** ("", "K", "M", "G", "T").index(parts[2].upper()))
    return whole("memory", value, 64 << 20, 1 << 60)


def threads_of(value: Any) -> int:
    return 0 if value is None else whole("threads", value, 0, 4096)


def set_weights(request: _core.Request, weights: Any) -> None:
    if isinstance(weights, str):
        one_of("weights", weights, ["idf"])
        return request.set_idf()
    if not hasattr(weights, "items"):
        raise wrong_type("weights", weights, "'idf', or a mapping from tokens to numbers")
    entries = list(weights.items())
    for token, weight in entries:
        if not isinstance(weight, (int, float, np.integer, np.floating, Fraction, Decimal)):
            raise wrong_type(f"weights[{token!r}]", weight, "a number")
        if weight != weight or not 0 <= weight <= 1 << 31:
            raise ValueError(f"weights[{token!r}] is {weight}, but must be from 0 to 2**31")
    request.set_weights(tuple(token for token, _ in entries), [float(weight) for _, weight in entries])


def set_shard(request: _core.Request, shard: Any) -> None:
    if isinstance(shard, str) and (parts := re.fullmatch(r"(\d+)/(\d+)", shard)):
        shard = (int(parts[1]), int(parts[2]))
    if not isinstance(shard, (tuple, list)) or len(shard) != 2:
        raise ValueError(f"shard is {shard!r}, but must be (K, N) or 'K/N', with K from 1 to N")
    count = whole("the N of shard", shard[1], 1, (1 << 32) - 1)
    request.set_shard(whole("the K of shard", shard[0], 1, count) - 1, count)


def request_of(threshold: object, given: Mapping[str, Any], missing: list[str]) -> _core.Request:
    measure = MEASURES[one_of("measure", given.get("measure", "jaccard"), MEASURES)]
    alpha, beta = given.get("alpha"), given.get("beta")
    if measure == "tversky":
        if alpha is None or beta is None:
            raise ValueError("measure='tversky' needs alpha and beta")
        factors = exact("alpha", alpha), exact("beta", beta)
    elif alpha is None and beta is None:
        factors = 1.0, 1.0
    else:
        raise ValueError("alpha and beta need measure='tversky'")
    request = _core.Request(measure, exact("threshold", threshold), *factors)
    if not given:
        return request

    if given.get("values") is not None and switch("values", given):
        raise ValueError("values=True is not available: every measure compares sets of tokens")
    kind = given.get("tokens")
    switches = (switch(name, given) for name in ("pad", "keep_case", "strip_accents", "number_repeats"))
    request.set_tokens(None if kind is None else text("tokens", kind), *switches)
    request.missing = missing
    if given.get("weights") is not None:
        set_weights(request, given["weights"])
    top, memory, folder = given.get("top"), given.get("memory"), given.get("temp_dir")
    top = 0 if top is None else min(whole("top", top, 1, 1 << 63), (1 << 32) - 1)
    request.set_choice(top, switch("ties", given), switch("one_to_one", given))
    request.set_match_short(switch("match_short", given))
    request.set_resources(
        threads_of(given.get("threads")),
        0 if memory is None else bytes_of(memory),
        b"" if folder is None else path_of("temp_dir", folder),
    )
    if folder is not None and not os.path.isdir(folder):
        raise ValueError(f"temp_dir is {folder!r}, but must be a folder")
    if "filter" in given or "scan" in given:
        name = FILTERS[one_of("filter", given.get("filter", "signature"), FILTERS)]
        scan = one_of("scan", given.get("scan", "automatic"), SCANS)
        if scan and name != "signature":
            raise ValueError("scan needs filter='signature'")
        request.set_filter(name, scan)
    if given.get("shard") is not None:
        set_shard(request, given["shard"])
    return request
