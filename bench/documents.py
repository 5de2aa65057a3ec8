#!/usr/bin/env python3
"""Times ssjoin and MinHash in turn on corpora, and then judges the MinHash's pairs by the exact ones.

A corpus is a file of JSON Lines, or a folder of such files, in which each line ends with its "text": "...".
The baseline has two threads, so on a larger machine run this under `taskset -c 0,1`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

DAFT = """
import sys, daft
from daft.functions import minhash, normalize
text = normalize(daft.col("text"), remove_punct=True, lowercase=True, white_space=True)
daft.read_json(sys.argv[1:]).select(minhash(text, num_hashes=128, ngram_size=5, hash_function="xxhash")).collect()
print("-")
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(command: list[str], **variables: str) -> Run:
    environment = {**os.environ, "DO_NOT_TRACK": "1", "DAFT_PROGRESS_BAR": "0", **variables}
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output, env=environment).pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            sys.exit(f"failed: {' '.join(command)}")
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024 / 1e6, output.read())


def files_of(corpus: Path) -> list[str]:
    return sorted(map(str, corpus.glob("*.jsonl"))) if corpus.is_dir() else [str(corpus)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="+", type=Path)
    parser.add_argument("--ssjoin", default="build/release/ssjoin")
    parser.add_argument("--minhash", default="build/release/bench/minhash_baseline")
    parser.add_argument("--daft", metavar="PYTHON", help="also time Daft's signatures, in a Python that has it")
    parser.add_argument("--memory", action="append", default=[], help="also time ssjoin within this limit")
    parser.add_argument("--threshold", default="0.8")
    parser.add_argument("--runs", type=int, default=3, help="the quickest counts. With 0, nothing is timed")
    chosen = parser.parse_args()
    query = ["-c", "text", "--tokens", "shingle:5", "-t", chosen.threshold]
    minhash = [chosen.minhash, chosen.threshold]

    print("| Corpus | Program | Time | Peak memory | Clusters |\n|---|---|--:|--:|--:|")
    for corpus in chosen.corpora:
        exact = [chosen.ssjoin, "cluster", str(corpus), *query, "--count"]
        commands = {
            "ssjoin": exact,
            **{f"ssjoin --memory {most}": [*exact, "--memory", most] for most in chosen.memory},
        }
        commands["MinHash"] = [*minhash, *files_of(corpus)]
        if chosen.daft:
            commands["Daft, signatures alone"] = [chosen.daft, "-c", DAFT, *files_of(corpus)]
        rounds = [[run(command) for command in commands.values()] for _ in range(chosen.runs)]
        if len({each.output for turn in rounds for each in turn[: 1 + len(chosen.memory)]}) > 1:
            sys.exit("ssjoin's counts differ")
        for name, runs in zip(commands, zip(*rounds, strict=True), strict=False):
            seconds, peak = min(each.seconds for each in runs), max(each.megabytes for each in runs)
            print(f"| {corpus.name} | {name} | {seconds:.3g} s | {peak:,.0f} MB | {runs[0].output.split()[0]} |")

    # This comes last, since a child starts with its parent's peak of memory.
    print("\n| Corpus | True pairs | MinHash's pairs | Recall | Precision |\n|---|--:|--:|--:|--:|")
    for corpus in chosen.corpora:
        rows = run([chosen.ssjoin, "join", str(corpus), *query]).output.split()[1:]
        true = {row.rpartition(",")[0] for row in rows}
        with tempfile.NamedTemporaryFile("r") as pairs:
            run([*minhash, *files_of(corpus)], PAIRS=pairs.name)
            found = set(pairs.read().split())
        shares = (f"{len(found & true) / len(whole):.3f}" if whole else "-" for whole in (true, found))
        print(f"| {corpus.name} | {len(true):,} | {len(found):,} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
