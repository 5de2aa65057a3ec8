"""Runs the real program, which the variable SSJOIN names, and knows the right answers."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

PROGRAM = os.environ["SSJOIN"]
MEASURES = ("jaccard", "cosine", "dice", "overlap", "containment", "overlap-coefficient")
Pair = tuple[str, str, float]


class ProgramTest(unittest.TestCase):
    """Each test has a folder of its own, in which the program runs."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def file(self, content: str | bytes, name: str = "input") -> str:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def files_in(self, name: str) -> list[str]:
        folder = self.folder / name
        return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())

    def call(self, *arguments: str, stdin: bytes = b"", before: str = "") -> subprocess.CompletedProcess[bytes]:
        """`before` is a shell command to run first, such as a ulimit."""
        shell = ["bash", "-c", before + '; exec "$@"', "-"] if before else []
        command = [*shell, PROGRAM, *arguments]
        return subprocess.run(command, input=stdin, capture_output=True, cwd=self.folder, timeout=120, check=False)

    def output(self, *arguments: str, stdin: bytes = b"", note: str | None = "") -> bytes:
        """What a successful run writes. It must say nothing on standard error, or else the given note. None allows any."""
        result = self.call(*arguments, stdin=stdin)
        self.assertEqual(result.returncode, 0, result.stderr)
        if note:
            self.assertIn(note, result.stderr.decode())
        elif note is not None:
            self.assertEqual(result.stderr, b"")
        return result.stdout

    def rows(self, *arguments: str, stdin: bytes = b"", note: str = "") -> list[list[str]]:
        text = self.output(*arguments, stdin=stdin, note=note).decode()
        return list(csv.reader(io.StringIO(text, newline=""), strict=True))

    def pairs(self, *arguments: str, stdin: bytes = b"", note: str = "") -> list[Pair]:
        header, *rows = self.rows("join", *arguments, stdin=stdin, note=note)
        self.assertEqual(header, ["left", "right", "score"])
        return [(left, right, float(score)) for left, right, score in rows]

    def stats(self, *arguments: str, stdin: bytes = b"") -> dict[str, Any]:
        """What `--stats` says of a successful run, which shows the way that it took."""
        result = self.call(*arguments, "--stats", stdin=stdin)
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stderr.splitlines()[-1])

    def assert_failed(self, result: subprocess.CompletedProcess[bytes], status: int, *parts: str) -> None:
        self.assertEqual(result.returncode, status, result.stderr)
        for part in parts:
            self.assertIn(part, result.stderr.decode())

    def assert_refused(self, arguments: Sequence[str], *parts: str) -> None:
        result = self.call(*arguments)
        self.assert_failed(result, 2, *parts)
        self.assertEqual(result.stdout, b"")


class LimitedTest(ProgramTest):
    """For runs under the least memory limit."""

    def setUp(self) -> None:
        super().setUp()
        (self.folder / "temp").mkdir()
        self.flags = ("--memory", "64M", "--temp-dir", "temp")

    def measured(self, *arguments: str, stdin: bytes = b"") -> tuple[subprocess.CompletedProcess[bytes], int]:
        """The run under the limit, and its peak in bytes."""
        # A child starts with its parent's peak, so a small process of its own does the measuring.
        measure = (
            "import os, sys; _, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0);"
            "open('peak', 'w').write(str(usage.ru_maxrss)); sys.exit(os.waitstatus_to_exitcode(status))"
        )
        command = [sys.executable, "-c", measure, PROGRAM, *arguments, *self.flags]
        result = subprocess.run(command, cwd=self.folder, input=stdin, capture_output=True, check=False)
        return result, 1024 * int((self.folder / "peak").read_text())


def scans_in(stats: dict[str, Any]) -> set[str]:
    return {step["scan"] for step in stats["plan"]}


def judge(measure: str, threshold: Fraction, left: set[str], right: set[str]) -> float | None:
    """The score of a pair, if it reaches the threshold."""
    common = len(left & right)
    if common == 0:
        return 0.0 if threshold == 0 else None
    if measure == "cosine":
        product = len(left) * len(right)
        return common / math.sqrt(product) if Fraction(common**2, product) >= threshold**2 else None
    score = {
        "jaccard": Fraction(common, len(left | right)),
        "dice": Fraction(2 * common, len(left) + len(right)),
        "overlap": Fraction(common),
        "containment": Fraction(common, len(left)),
        "overlap-coefficient": Fraction(common, min(len(left), len(right))),
    }[measure]
    return float(score) if score >= threshold else None


def double_loop(
    left: Sequence[set[str]], right: Sequence[set[str]] | None, threshold: str, measure: str = "jaccard"
) -> list[Pair]:
    pairs = []
    for i, one in enumerate(left, 1):
        for j, other in enumerate(left if right is None else right, 1):
            if right is None and (i == j or (i > j and measure != "containment")):
                continue
            score = judge(measure, Fraction(threshold), one, other)
            if score is not None:
                pairs.append((str(i), str(j), score))
    return pairs


def random_sets(seed: int, count: int) -> list[set[str]]:
    rng = random.Random(seed)
    tokens = [*map(str, range(8)), "01", "rye", "Rye", "é", "12345678901"]
    return [set(rng.sample(tokens, rng.randrange(8))) for _ in range(count)]


def as_lines(sets: Sequence[set[str]]) -> str:
    return "".join(" ".join(sorted(each)) + "\n" for each in sets)
