"""Documents whose pairs are known, and the forms in which files hold them."""

import csv
import io
import json
import random
import shutil
import subprocess
import unittest

SHINGLES = ("--column", "text", "--tokens", "shingle:3", "-t", "0.8")


def documents(seed: int, count: int, words: int) -> list[str]:
    """Every tenth document is a near copy of the one before, and no others are alike."""
    rng = random.Random(seed)
    texts = []
    for number in range(count):
        fresh = rng.randbytes(3 * words).hex(" ", 3)
        texts.append(texts[-1] + ' and\n"more"' if number % 10 == 9 else fresh)
    return texts


def as_json(texts: list[str]) -> bytes:
    return "".join(json.dumps({"text": text}) + "\n" for text in texts).encode()


def as_table(texts: list[str], end: str = "\n") -> bytes:
    table = io.StringIO(newline="")
    csv.writer(table, lineterminator=end, quoting=csv.QUOTE_ALL).writerows([("text", "n"), *zip(texts, range(10**9))])
    return table.getvalue().encode()


def firsts(texts: list[str]) -> list[str]:
    return [text for number, text in enumerate(texts) if number % 10 != 9]


def zstd(data: bytes, *flags: str) -> bytes:
    return subprocess.run(["zstd", "-c", *flags], input=data, capture_output=True, check=True).stdout


needs_zstd = unittest.skipUnless(shutil.which("zstd"), "there is no zstd command")
