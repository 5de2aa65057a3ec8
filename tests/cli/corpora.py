"""Documents whose pairs are known, the forms in which files hold them, and files that are being written."""

import contextlib
import csv
import io
import json
import os
import random
import shutil
import subprocess
import unittest
from pathlib import Path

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


def warc_record(kind: str, content: bytes, **fields: str) -> bytes:
    lines = [f"WARC-{name.replace('_', '-')}: {value}" for name, value in {"Type": kind, **fields}.items()]
    return "\r\n".join(["WARC/1.0", *lines, f"Content-Length: {len(content)}", "", ""]).encode() + content + b"\r\n\r\n"


def wet_records(texts: list[str]) -> list[bytes]:
    """The first is about the crawl, and the others are the pages."""
    pages = (
        warc_record("conversion", text.encode(), Target_URI=f"http://example.com/{at}", Record_ID=f"<urn:page:{at}>")
        for at, text in enumerate(texts)
    )
    return [warc_record("warcinfo", b"software: a test\r\n"), *pages]


def unfinished_files(folder: Path, processes: list[int]) -> dict[int, int]:
    """For each of the processes that is writing a new file there, the size of that. It may have no name."""
    found = {}
    for process in processes:
        with contextlib.suppress(OSError):
            for link in Path(f"/proc/{process}/fd").iterdir():
                if os.readlink(link).startswith((f"{folder.resolve()}/#", f"{folder.resolve()}/.ssjoin-")):
                    found[process] = link.stat().st_size
    return found


def zstd(data: bytes, *flags: str) -> bytes:
    return subprocess.run(["zstd", "-c", *flags], input=data, capture_output=True, check=True).stdout


needs_zstd = unittest.skipUnless(shutil.which("zstd"), "there is no zstd command")
