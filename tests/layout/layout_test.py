"""The rules for the headers' folders and includes, which docs/design.md describes."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2] / "include" / "ssjoin"
HEADERS = {path.relative_to(ROOT).as_posix(): path.read_text() for path in ROOT.rglob("*") if path.is_file()}

SHARED_TYPES = """chunk collection communicator compressed_rows cuda_error filter/scan found_pairs fraction job
join_kind linkage match measure memory_limit options pair_reader pass policies replace_file row_numbers rows sink spool
statistics stopped thread_team unmatched version"""

# A header may include those of its own line and of earlier ones.
FLOW = [
    ["detail/basics/", "detail/simd/", *(name + "." for name in SHARED_TYPES.split())],
    ["detail/mpi/", "mpi_communicator."],
    ["detail/exchange/"],
    ["detail/tokenize/"],
    ["text/"],
    ["detail/prepare/"],
    ["prepared.", "weighted."],
    ["detail/records/"],
    ["detail/partition/"],
    ["keyed."],
    ["detail/filter/"],
    ["filter/"],
    ["detail/verify/"],
    ["verifier/", "cuda."],
    ["detail/pipeline/"],
    ["query.", "check_query.", "keep_order."],
    ["detail/source/"],
    ["detail/route/"],
    ["detail/output/", "output/"],
    ["detail/index/"],
    ["detail/answer/"],
    ["joiner.", "best_matches.", "cluster.", "one_to_one.", "index.", "mpi.", "ssjoin."],
    ["column_feed.", "column_join.", "input_warnings.", "text_index.", "mpi_column_join."],
]


def place(header):
    return next(number for number, starts in enumerate(FLOW) if header.startswith(tuple(starts)))


def includes(header):
    return re.findall(r"#\s*include <([^>]+)>", HEADERS[header])


def own_includes(header):
    return [name.removeprefix("ssjoin/") for name in includes(header) if name.startswith("ssjoin/")]


def reached(header, seen):
    for name in set(own_includes(header)) - seen:
        seen.add(name)
        reached(name, seen)
    return seen


class LayoutTest(unittest.TestCase):
    def test_no_include_runs_against_the_flow(self):
        against = [(one, other) for one in HEADERS for other in own_includes(one) if place(other) > place(one)]
        self.assertEqual(against, [])

    def test_detail_has_no_loose_files(self):
        self.assertEqual([path.name for path in (ROOT / "detail").iterdir() if path.is_file()], [])

    def test_no_header_has_intrinsics_that_nvcc_may_reject(self):
        found = [one for one in HEADERS for name in includes(one) if re.search("intrin|arm_", name)]
        self.assertEqual(found, [])

    def test_the_main_header_needs_no_other_library(self):
        needed = {name for header in reached("ssjoin.hpp", set()) for name in includes(header)}
        self.assertEqual(needed & {"utf8proc.h", "mpi.h"}, set())

    def test_the_compiled_core_has_every_definition(self):
        listed = (ROOT.parents[1] / "cmake" / "ssjoin-compiled.cmake").read_text()
        definitions = [name[len("detail/") : -len(".ipp")] for name in HEADERS if name.endswith(".ipp")]
        self.assertEqual([name for name in definitions if name not in listed], [])


if __name__ == "__main__":
    unittest.main()
