"""Published tables, as they stand."""

import csv
import os
import re
import unittest
from pathlib import Path

from program import ProgramTest

TABLES = Path(os.environ["SSJOIN_REFERENCE_DATA"]) / "data" / "csv"


def words_by_id(path: Path, column: str) -> dict[str, set[str]]:
    with path.open(encoding="cp1252" if path.stem in ("Abt", "DBLP2") else "utf-8", newline="") as file:
        return {row["id"]: set(re.findall(r"[^\W_]+", row[column].casefold())) for row in csv.DictReader(file)}


class RealTables(ProgramTest):
    def check(self, left: Path, right: Path, column: str) -> None:
        theirs = words_by_id(right, column)
        expected = [
            (left_id, right_id, common / len(one | other))
            for left_id, one in words_by_id(left, column).items()
            for right_id, other in theirs.items()
            if (common := len(one & other)) and 3 * common >= len(one) + len(other)
        ]
        flags = ("--column", column, "--id", "id", "--tokens", "words", "-t", "0.5")
        self.assertGreater(len(expected), 100)
        self.assertTrue(self.pairs(str(left), str(right), *flags, note="Windows-1252") == expected)

    def test_products(self) -> None:
        self.check(TABLES / "abt-buy/Abt.csv", TABLES / "abt-buy/Buy.csv", "name")

    def test_papers(self) -> None:
        self.check(TABLES / "dblp-acm/DBLP2.csv", TABLES / "dblp-acm/ACM.csv", "title")


if __name__ == "__main__":
    unittest.main()
