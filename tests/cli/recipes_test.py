"""Runs the commands of docs/recipes.md, one after another, on a data set whose copies are known."""

import json
import os
import re
import subprocess
import unittest
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from corpora import documents
from program import PROGRAM, ProgramTest

PAGE = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text()
TEXTS = documents(2, 9, 60)


class Recipes(ProgramTest):
    def save(self, name, texts):
        pq.write_table(pa.table({"text": list(texts.values()), "url": list(texts)}), self.folder / self.file("", name))

    def urls_in(self, name):
        return pq.read_table(self.folder / name)["url"].to_pylist()

    def test_the_three_jobs(self):
        long_question = " ".join(TEXTS[2].split()[20:32])
        self.file("# A card\n", "dataset/README.md")
        self.file("{}", "dataset/dataset_infos.json")
        self.save("dataset/data/test-00000-of-00001.parquet", {"test": TEXTS[0] + " and yet more"})
        self.save("dataset/data/train-00000-of-00002.parquet", {"a": TEXTS[0], "b": TEXTS[1], "c": TEXTS[2]})
        quoting = TEXTS[3] + " Who wrote the blue book? " + TEXTS[4]
        self.save("dataset/data/train-00001-of-00002.parquet", {"longer": TEXTS[0] + " more", "d": quoting})
        questions = {"short": "who wrote the blue book", "long": long_question, "absent": "who wrote the red book"}
        self.file(
            "".join(json.dumps({"id": name, "question": text}) + "\n" for name, text in questions.items()),
            "benchmark.jsonl",
        )
        self.save(
            "new.parquet", {"seen": TEXTS[1] + " again", "e": TEXTS[5], "copy": TEXTS[5] + " again", "f": TEXTS[6]}
        )

        script = "".join(re.findall(r"```sh\n(.*?)```", PAGE, flags=re.DOTALL))
        environment = {**os.environ, "PATH": f"{Path(PROGRAM).parent}:{os.environ['PATH']}"}
        result = subprocess.run(
            ["bash", "-ec", script], cwd=self.folder, env=environment, capture_output=True, check=False
        )
        self.assertEqual((result.returncode, result.stderr), (0, b""))

        self.assertEqual(self.urls_in("clean"), ["b", "c", "longer", "d"])
        self.assertEqual(self.read("removed.csv").decode(), f"id,kept,score\na,longer,{56 / 57}\n")
        self.assertEqual(self.read("found.csv"), b"left,right,score\nshort,d,1\nlong,c,1\n")
        self.assertEqual(self.urls_in("corpus"), ["e", "f", "b", "longer"])
        self.assertEqual(self.pairs("corpus", "-c", "text", "--tokens", "shingle:5", "-t", "0.8"), [])


if __name__ == "__main__":
    unittest.main()
