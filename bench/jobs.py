#!/usr/bin/env python3
"""Times whole jobs by the command, from Python, and by what people use for them. Prints a table, and can plot it.

The folder has places.csv, linux-6.1.jsonl, molecules.txt, molecules.smi and retail.txt.
"""

import argparse
import importlib
import json
import subprocess
import tempfile
import timeit
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import peers
import scipy.sparse
import ssjoin
from peers import Call


class Job(NamedTuple):
    name: str
    line: str
    from_python: Call
    peers: dict[str, partial[Call]]


def sets_in(path: Path) -> list[list[int]]:
    return [list(map(int, line.split())) for line in path.read_text().splitlines()]


def matrix_of(sets: list[list[int]]) -> Any:
    tokens = np.concatenate(sets)
    return scipy.sparse.csr_matrix((np.ones(len(tokens), np.float32), tokens, np.cumsum([0, *map(len, sets)])))


def jobs_in(folder: Path, scratch: Path, baseline: Path) -> Iterator[Job]:
    with (folder / "linux-6.1.jsonl").open() as file:
        texts = [json.loads(each)["text"] for each in file]
    line = "cluster linux-6.1.jsonl -c text --tokens shingle:5 -t 0.8"
    minhash = {"MinHash": partial(peers.minhash, baseline, folder / "linux-6.1.jsonl")}
    yield Job("Documents", line, partial(ssjoin.cluster, texts, 0.8, tokens="shingle:5"), minhash)

    names = pd.read_csv(folder / "places.csv", dtype=str, keep_default_na=False)["name"]
    line, best = (
        "join places.csv -c name -m cosine -t 0.8 --top 20",
        partial(ssjoin.self_join, names, 0.8, measure="cosine", top=20),
    )
    yield Job("Names", line, best, {})
    grouper = {"string_grouper": partial(peers.string_grouper, names)}
    yield Job("Names, with idf", line + " --weights idf", partial(best, weights="idf"), grouper)
    yield Job("Nearest name", "join places.csv -c name -t 0 --top 1", partial(ssjoin.self_join, names, 0, top=1), {})

    molecules = matrix_of(sets_in(folder / "molecules.txt"))
    yield Job("Molecules", "join molecules.txt -t 0.7 --count", partial(ssjoin.count, molecules, 0.7), {})
    first = scratch / "first.txt"
    first.write_text("".join((folder / "molecules.txt").read_text().splitlines(True)[:100_000]))
    fpsim2 = {"FPSim2": partial(peers.fpsim2, (folder / "molecules.smi").read_text().splitlines()[:100_000], scratch)}
    yield Job("100,000 molecules", f"join {first} -t 0.7", partial(ssjoin.self_join, molecules[:100_000], 0.7), fpsim2)
    yield Job(
        "Nearest molecules", f"join {first} -t 0 --top 5", partial(ssjoin.self_join, molecules[:100_000], 0, top=5), {}
    )

    baskets = sets_in(folder / "retail.txt")
    search = {"SetSimilaritySearch": partial(peers.set_similarity_search, baskets)}
    yield Job("Baskets", "join retail.txt -t 0.7", partial(ssjoin.self_join, baskets, 0.7), search)
    matrix = matrix_of(baskets)
    products = {each.__name__: partial(each, matrix) for each in (peers.sparse_dot_topn, peers.similaripy)}
    best = partial(ssjoin.self_join, matrix, 0, measure="cosine", top=10)
    yield Job("Similar baskets", "join retail.txt -m cosine -t 0 --top 10", best, products)


def time_small_calls(folder: Path) -> None:
    left, right = [f"Acme Trading {number}" for number in range(10)], [f"Acme Trade {number}" for number in range(10)]
    seconds = min(timeit.repeat(lambda: ssjoin.join(left, right, 0.5), number=1000)) / 1000
    print(f"A join of two lists of ten texts: {1e6 * seconds:.0f} µs")
    sets = sets_in(folder / "retail.txt")
    index = ssjoin.Index(sets, 0.8)
    queries = [sets[at * 7919 % len(sets)] for at in range(5000)]  # Those of bench_search.
    seconds = min(timeit.repeat(lambda: list(map(index.query, queries)), number=1)) / len(queries)
    print(f"A query of retail at 0.8: {1e6 * seconds:.1f} µs")


def plot(rows: list[tuple[str, float, str, float]], path: str) -> None:
    pyplot = importlib.import_module("matplotlib.pyplot")
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "jobs"})
    figure, axes = pyplot.subplots(figsize=(8, 3), layout="constrained")
    for at, (_, ours, peer, theirs) in enumerate(rows):
        axes.plot([ours, theirs], [at, at], color="lightgrey", zorder=1)
        axes.scatter([ours, theirs], [at, at], color=["tab:blue", "tab:grey"])
        (least, quicker), (most, slower) = sorted([(ours, "ssjoin"), (theirs, peer)])
        axes.annotate(quicker, (least, at), (-7, 0), textcoords="offset points", ha="right", va="center")
        axes.annotate(slower, (most, at), (7, 0), textcoords="offset points", va="center")
    axes.set(
        xscale="log",
        xlim=(0.003, 3000),
        xlabel="seconds",
        yticks=range(len(rows)),
        yticklabels=[row[0] for row in rows],
    )
    axes.invert_yaxis()
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ssjoin", type=Path, default="build/release/ssjoin")
    parser.add_argument("--minhash", type=Path, default="build/release/bench/minhash_baseline")
    parser.add_argument("--runs", type=int, default=3, help="of ssjoin, whose best counts. A peer runs once")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    time_small_calls(arguments.folder)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for job in jobs_in(arguments.folder, Path(scratch), arguments.minhash):
            line = [arguments.ssjoin.resolve(), *job.line.split(), "-o", Path(scratch, "result")]
            command = partial(subprocess.run, line, cwd=arguments.folder, stderr=subprocess.DEVNULL, check=True)
            runs = [
                [timeit.timeit(call, number=1) for call in (command, job.from_python)] for _ in range(arguments.runs)
            ]
            ours, python = map(min, zip(*runs, strict=True))
            others = {
                name: timeit.timeit(make(), number=1) for name, make in job.peers.items() if not arguments.no_peers
            }
            theirs = "; ".join(f"{name} {seconds:.3g} s" for name, seconds in others.items())
            print(f"| {job.name} | {ours:.3g} s | {python:.3g} s | {theirs} |", flush=True)
            rows += [
                (job.name, ours, name, seconds) for name, seconds in others.items() if seconds == min(others.values())
            ]
    if arguments.plot:
        plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
