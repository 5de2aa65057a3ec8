"""What people use for the jobs of jobs.py. Each function sets one up, and returns the call to time."""

import importlib
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Call = Callable[[], object]


def minhash(program: Path, file: Path) -> Call:
    """The baseline in this folder, which stands for the quickest that any could be."""
    return lambda: subprocess.run([program, "0.8", file], stdout=subprocess.DEVNULL, check=True)


def string_grouper(names: Any) -> Call:
    match = importlib.import_module("string_grouper").match_strings
    return lambda: match(names, min_similarity=0.8, max_n_matches=20, number_of_processes=2)


def set_similarity_search(sets: list[list[int]]) -> Call:
    all_pairs = importlib.import_module("SetSimilaritySearch").all_pairs
    return lambda: list(all_pairs(sets, "jaccard", 0.7))


def fpsim2(smiles: list[str], scratch: Path) -> Call:
    """It makes its own fingerprints, which is not timed."""
    path = str(scratch / "molecules.h5")
    rows = [[line.split()[0], number] for number, line in enumerate(smiles)]
    importlib.import_module("FPSim2.io").create_db_file(rows, path, "smiles", "Morgan", {"radius": 2, "fpSize": 2048})
    engine = importlib.import_module("FPSim2").FPSim2Engine(path)
    return lambda: print(
        f"FPSim2 finds {engine.symmetric_distance_matrix(0.7, n_workers=2).nnz // 2:,}", file=sys.stderr
    )


def sparse_dot_topn(matrix: Any) -> Call:
    """This and the next count a row among its own best, so they are asked for 11."""
    unit = importlib.import_module("sklearn.preprocessing").normalize(matrix)
    product = importlib.import_module("sparse_dot_topn").sp_matmul_topn
    return lambda: product(unit, unit.T.tocsr(), 11, n_threads=2)


def similaripy(matrix: Any) -> Call:
    cosine = importlib.import_module("similaripy").cosine
    return lambda: cosine(matrix, k=11, num_threads=2, verbose=False)
