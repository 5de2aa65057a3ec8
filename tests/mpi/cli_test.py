"""Drives ssjoin-mpi, and compares it with ssjoin. Arguments: mpiexec, ssjoin-mpi, ssjoin."""

import collections
import contextlib
import csv
import gzip
import io
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "cli"))
from corpora import unfinished_files, wet_records  # noqa: E402

MPIEXEC, SSJOIN_MPI, SSJOIN = sys.argv[1:4]
TIMEOUT = 60


def with_verb(arguments):
    return [*([] if arguments[0] == "cluster" else ["join"]), *map(str, arguments)]


def command(ranks: int, *arguments: str | Path) -> list[str]:
    return [MPIEXEC, "-n", str(ranks), SSJOIN_MPI, *with_verb(arguments)]


def run(words: list[str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        words,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
        check=False,
    )


def can_trace() -> bool:
    return shutil.which("strace") is not None and run(["strace", "true"]).returncode == 0


def children_of(parent: int) -> list[int]:
    """With theirs, since some launchers start the ranks through a helper."""
    children = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(status.read_text().rpartition(")")[2].split()[1]) == parent:
                children.append(int(status.parent.name))
    return children + [each for child in children for each in children_of(child)]


def numbers(lines: int, size: int, universe: int) -> list[str]:
    chance = random.Random(lines)
    return [" ".join(map(str, chance.sample(range(universe), size))) for _ in range(lines)]


def files_below(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


DOCUMENTS = ("-c", "text", "--tokens", "shingle:3", "-t", "0.75")


class Program(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.scratch = Path(scratch.name)
        self.out = self.scratch / "pairs"
        self.marker = self.out / "_SUCCESS"

    def save(self, content: str | bytes, name: str = "sets.txt") -> Path:
        path = self.scratch / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def check_same(self, ranks: int, *arguments: str | Path) -> None:
        """The folder must hold the marker, one part for each rank, and in those the lines that ssjoin writes."""
        done = run(command(ranks, *arguments, "-o", self.out, "--stats"))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.route = json.loads(done.stderr.splitlines()[-1])["route"]
        self.assertEqual("rank" in self.route["partitioners"], ranks > 1)
        expected = run([SSJOIN, *with_verb(arguments)]).stdout.splitlines()
        as_csv = "jsonl" not in arguments
        header = [expected.pop(0)] if as_csv else []
        names = [f"part-{rank:05}.{'csv' if as_csv else 'jsonl'}" for rank in range(ranks)]
        self.assertEqual(sorted(os.listdir(self.out)), ["_SUCCESS", *names])
        found: list[str] = []
        for name in names:
            lines = (self.out / name).read_text().splitlines()
            self.assertEqual(lines[: len(header)], header)
            found += lines[len(header) :]
        self.assertTrue(expected)
        if "--unordered" in arguments:
            found, expected = sorted(found), sorted(expected)
        self.assertEqual(found, expected)
        marker = json.loads(self.marker.read_text())
        if arguments[0] == "cluster":
            self.assertEqual(marker, {"parts": ranks, "clusters": len({row[1] for row in csv.reader(expected)})})
        elif "left" not in arguments:
            self.assertEqual(marker, {"parts": ranks, "pairs": len(expected)})

    def check_divided(self, ranks: int, *arguments: str | Path) -> None:
        """Each rank must have read some of the one file, and so has records in its part."""
        self.check_same(ranks, "cluster", *arguments)
        self.assertTrue(all(len(part.read_text().splitlines()) > 1 for part in self.out.glob("part-*")))

    def check_printed(self, ranks, *arguments):
        done = run(command(ranks, *arguments))
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(done.stdout, run([SSJOIN, *with_verb(arguments)]).stdout)

    def check_written_back(self, ranks, *arguments):
        """Its first input is a folder, so ssjoin writes a folder too."""
        alone = self.scratch / "alone"
        for words in (command(ranks, *arguments, "-o", self.out), [SSJOIN, *with_verb(arguments), "-o", alone]):
            done = run(words)
            self.assertEqual(done.returncode, 0, done.stderr)
        self.assertEqual(files_below(self.out), files_below(alone))
        self.assertTrue(self.marker.exists())

    def corpus(self):
        """One file is far larger than the others, and each link of a chain matches only its two neighbours."""
        chance = random.Random(1)
        texts = [" ".join(f"w{at}" for at in range(link, link + 30 + link % 2)) for link in range(0, 180, 3)]
        texts += [" ".join(chance.choices("abcdefgh", k=chance.randrange(60))) for _ in range(150)]
        texts += [text + " x" for text in texts[60:100]] + texts[100:120]
        chance.shuffle(texts)
        lines = [json.dumps({"id": f"doc {at}", "site": at % 2, "text": text}) + "\n" for at, text in enumerate(texts)]
        (self.scratch / "corpus" / "more").mkdir(parents=True)
        self.save(gzip.compress("".join(lines[:10]).encode()), "corpus/a.jsonl.gz")
        self.save("", "corpus/b.jsonl")
        self.save("\ufeff" + "".join(lines[10:-20]), "corpus/c.jsonl")
        self.save("".join(lines[-20:]).rstrip(), "corpus/more/d.jsonl")
        return self.scratch / "corpus"

    def table(self, name="table.csv"):
        """Cells hold line ends, and text that looks like rows. Blank rows lie where ranges may end."""
        chance = random.Random(name)
        text = io.StringIO(newline="")
        rows = csv.writer(text)
        rows.writerow(["id", "name", "town", "note"])
        for at in range(120):
            note = '\n1,"a",b,c' * chance.choice([0, 0, 1, 40])
            rows.writerow([f"=r{at}", "".join(chance.choices("abé ", k=7)), chance.choice(["x", "y", ""]), note])
            text.write("\r\n" * chance.choice([0] * 12 + [300]))
        return self.save(text.getvalue(), name)

    def check_refused(self, cause: str, *arguments: str | Path) -> None:
        done = run(command(3, *arguments, "-t", "0.5"))
        self.assertEqual(done.returncode, 2, done.stderr)
        self.assertEqual(done.stderr.count("ssjoin-mpi: "), 1, done.stderr)
        self.assertIn(cause, done.stderr)
        self.assertFalse(self.marker.exists())

    def test_a_corpus_gives_the_clusters_of_one_process(self):
        corpus = self.corpus()
        for ranks in (1, 2, 3, 5):
            self.check_same(ranks, "cluster", corpus, *DOCUMENTS, "--id", "id")
        self.assertIn("prefix", self.route["partitioners"])
        self.assertTrue(self.route["pruned"] and self.route["copies"])
        sizes = collections.Counter(
            line.split(",")[1] for part in self.out.glob("part-*") for line in part.read_text().splitlines()
        )
        self.assertEqual(max(sizes.values()), 60)
        self.check_same(3, "cluster", corpus, *DOCUMENTS, "--same", "site", "--weights", "idf")
        self.assertIn("key", self.route["partitioners"])
        self.check_printed(2, "cluster", corpus, *DOCUMENTS, "--count", "--memory", "64M")
        self.check_same(5, "cluster", corpus / "a.jsonl.gz", "-c", "text", "-t", "0.5")

    def test_records_are_written_back_byte_for_byte(self):
        corpus = self.corpus()
        for ranks in (1, 2, 3, 5):
            self.check_written_back(ranks, "cluster", corpus, *DOCUMENTS, "--keep-first")
        for how in ("semi", "anti"):
            self.check_written_back(3, corpus, corpus / "more", *DOCUMENTS, "--how", how)
        self.table("corpus/more/table.csv")
        (corpus / "more" / "d.jsonl").unlink()
        self.check_written_back(5, corpus / "more", "-c", "name", "-t", "0.5", "--how", "anti")
        self.save("".join(f"{at % 40} {at % 8}\r\n" for at in range(100)), "corpus/more/table.csv")
        self.check_written_back(3, "cluster", corpus / "more", "--input-format", "lines", "-t", "1", "--keep-first")

    def test_the_kept_and_the_removed_are_those_of_one_process(self):
        corpus = self.corpus()
        removed = self.scratch / "removed.csv"
        for ranks, linkage, rule, *more in (
            (3, "single", "longest", "--id", "id"),
            (2, "single", "last", "--memory", "64M"),
            (3, "leader", "max:id", "--id", "id"),
            (4, "butina", "min:id"),
        ):
            arguments = ("cluster", corpus, *DOCUMENTS, "--linkage", linkage, "--keep", rule, *more)
            done = run(command(ranks, *arguments, "--removed", removed, "-o", self.out))
            self.assertEqual(done.returncode, 0, done.stderr)
            alone = run([SSJOIN, *with_verb(arguments), "--removed", "-", "-o", self.scratch / "alone"])
            self.assertEqual(removed.read_text(), alone.stdout)
            self.assertGreater(alone.stdout.count("\n"), 50)
            self.assertEqual(files_below(self.out), files_below(self.scratch / "alone"))

    def test_short_records_are_found_on_other_ranks(self):
        chance = random.Random(5)
        lines = self.save(
            "".join(" ".join(chance.choices("abcdefg", k=chance.randint(2, 7))) + "\n" for _ in range(90))
        )
        flags = ("--tokens", "shingle:4", "-t", "1", "--match-short")
        self.check_same(3, lines, *flags, "-m", "containment")
        self.check_same(2, lines, lines, *flags, "-m", "overlap", "--top", "2")
        self.check_same(3, "cluster", lines, *flags, "-m", "overlap", "--linkage", "leader")

    def test_pages_and_whole_files_go_to_one_rank_each(self):
        (self.scratch / "in").mkdir()
        for name, count in (("a.wet", 90), ("b.wet", 9), ("c.wet", 9)):
            self.save(b"".join(wet_records([f"page\n{at % 50}\n" for at in range(count)])), f"in/{name}")
        flags = ("cluster", self.scratch / "in", "--tokens", "words", "-t", "1", "--keep", "last")
        self.check_written_back(3, *flags)
        shutil.rmtree(self.out), shutil.rmtree(self.scratch / "alone")
        self.check_written_back(3, *flags, "--input-format", "files")
        self.assertEqual(sorted(os.listdir(self.out)), ["_SUCCESS", "a.wet", "c.wet"])

    @unittest.skipUnless(os.environ.get("SSJOIN_HAS_ARROW") == "1", "built without Arrow")
    def test_row_groups_are_shared_among_ranks(self):
        import pyarrow as pa
        import pyarrow.parquet as pq

        (self.scratch / "in").mkdir()
        table = pa.table(
            {"text": [f"w{at % 70} x{at % 70}" for at in range(200)], "n": pa.array(range(200), pa.int16())}
        )
        pq.write_table(table, self.scratch / "in" / "a.parquet", row_group_size=15)
        pq.write_table(table[:20], self.scratch / "in" / "b.parquet", row_group_size=15)
        self.check_divided(3, self.scratch / "in" / "a.parquet", *DOCUMENTS)
        shutil.rmtree(self.out)
        for ranks in (2, 5):
            self.check_written_back(ranks, "cluster", self.scratch / "in", *DOCUMENTS, "--keep", "max:n")
        self.assertEqual(pq.read_table(self.out / "a.parquet"), table[130:])
        arguments = (self.scratch / "in", *DOCUMENTS, "--id", "text", "--add", "n", "-o")
        self.assertEqual(run(command(4, *arguments, self.scratch / "parts.parquet")).returncode, 0)
        self.assertEqual(run([SSJOIN, *with_verb(arguments), self.scratch / "one.parquet"]).returncode, 0)
        self.assertEqual(pq.read_table(self.scratch / "parts.parquet"), pq.read_table(self.scratch / "one.parquet"))

    @unittest.skipUnless(can_trace(), "strace cannot run")
    def test_no_two_ranks_write_one_file(self):
        (self.scratch / "in").mkdir()
        for name in "ab":
            self.save("".join(f"{name}{at // 2}\n" for at in range(3000)), f"in/{name}")
        words = command(5, "cluster", self.scratch / "in", "-t", "1", "--keep-first", "-o", self.out)
        words[3:3] = ["strace", "-ff", "-y", "-e", "trace=write,pwrite64", "-o", str(self.scratch / "trace")]
        self.assertEqual(run([*words, "--threads", "1"]).returncode, 0)
        # A file with no name goes by its inode. The marker, which is JSON, may get that of one that has been removed.
        pattern = rf'\(\d+<{re.escape(str(self.out.resolve()))}/(.*?)>[^,]*, "[^{{]'
        written = [set(re.findall(pattern, trace.read_text())) for trace in self.scratch.glob("trace.*")]
        self.assertEqual(sum(map(bool, written)), 5)
        self.assertEqual(sum(map(len, written)), len(set().union(*written)))
        self.assertEqual(sorted(os.listdir(self.out)), ["_SUCCESS", "a", "b"])
        for name in "ab":
            self.assertEqual((self.out / name).read_text(), "".join(f"{name}{at}\n" for at in range(1500)))

    def test_a_shared_file_that_cannot_be_written_leaves_nothing(self):
        sets = self.save("".join(f"{at:0999}\n" for at in range(24_000)))
        words = command(3, "cluster", sets, "-t", "1", "--keep-first", "-o", self.out)
        # Each rank's range is within the limit, and so are MPI's own files, but the whole is not.
        words[3:3] = ["bash", "-c", 'ulimit -f 12000; exec "$@"', "-"]
        done = run(words)
        self.assertEqual((done.returncode, os.listdir(self.out)), (1, []))
        self.assertIn(f"cannot write {self.out / sets.name}", done.stderr)

    def test_one_bad_file_is_named_and_leaves_no_marker(self):
        corpus = self.corpus()
        arguments = ("cluster", corpus, *DOCUMENTS[:4], "--keep-first", "-o", self.out)
        self.assertEqual(run(command(3, *arguments, "-t", "0.5")).returncode, 0)
        self.save(gzip.compress(b'{"text": "a"}\n' * 99)[:-9], "corpus/cut.jsonl.gz")
        self.check_refused("cut.jsonl.gz", *arguments)

    def test_tables_are_split_between_rows(self):
        left, right = self.table(), self.table("right.csv")
        for ranks in (2, 3, 5):
            self.check_same(ranks, left, "-c", "name", "-t", "0.5")
        self.check_divided(5, left, "-c", "name", "-t", "0.5")
        self.check_same(
            3, left, "-c", "name", "-t", "0.3", "--id", "id", "--same", "town", "--top", "2", "--ties", "--show"
        )
        self.check_same(5, left, right, "-c", "name", "-t", "0.6", "--how", "left", "--add", "town", "--add", "id")
        self.check_same(2, left, "-c", "name", "-t", "0.6", "--how", "left", "--format", "jsonl")
        self.check_printed(3, left, right, "-c", "name", "-t", "0.6", "--how", "left", "--count")
        self.check_printed(3, left, right, "-c", "name", "-t", "0.3", "--histogram")

    def test_what_only_a_whole_file_shows(self):
        late_field = self.save('{"a": "x y"}\n' * 30 + '{"a": "x y", "b": 1}\n' * 2, "late.jsonl")
        self.check_same(3, late_field, "-c", "a", "--same", "b", "-t", "1")
        self.check_divided(3, late_field, "-c", "a", "-t", "1")
        self.check_same(3, self.save("a,b\nx\n" + "x,y\n" * 30 + "x", "short.csv"), "-c", "a", "-t", "1")
        late_accent = self.save(b"cafe\n" * 30 + b"caf\xe9\n" * 2)
        self.check_same(3, late_accent, "-t", "1")
        done = run(command(3, late_accent, "-t", "1", "--count"))
        self.assertEqual(done.stderr.count("Windows-1252"), 1, done.stderr)

    def test_fingerprints_of_two_lengths_are_refused(self):
        (self.scratch / "prints").mkdir()
        for name in "ab":
            self.save("#FPS1\n#num_bits=8\n" + "0f\tone\n1f\ttwo\n" * 9, f"prints/{name}.fps")
        self.check_same(3, self.scratch / "prints", "-t", "0.5")
        self.save("#FPS1\n#num_bits=16\n" + "0f00\tone\n" * 18, "prints/c.fps")
        self.marker.unlink()
        self.check_refused("c.fps", self.scratch / "prints", "--count")

    def test_what_cannot_work_is_refused_with_the_reason(self):
        sets = self.save("1 2\n")
        self.check_refused("only regular files", "-", "--count")
        self.check_refused("take no --shard", sets, "--shard", "1/2", "--count")

    def test_every_option_works_over_ranks_and_with_a_limit(self):
        ours, theirs = self.table(), self.table("theirs.csv")
        flags = ("-c", "name", "-t", "0.2", "--memory", "64M")
        self.check_same(3, ours, theirs, *flags, "--one-to-one", "--weights", "idf", "--how", "left", "--add-all")
        self.check_same(2, ours, *flags, "--same", "town", "--id", "id", "--show", "--how", "left", "--unordered")
        self.check_printed(2, ours, theirs, *flags, "--top", "1", "--how", "anti", "--count")
        self.check_printed(3, ours, theirs, *flags, "--one-to-one", "--histogram")
        for linkage in ("leader", "butina"):
            self.check_same(3, "cluster", ours, *flags, "--linkage", linkage, "--id", "id")
        pairs = self.save("".join(f"r{row % 17} {row * row % 11}\n" for row in range(90)), "pairs.txt")
        self.check_same(2, pairs, "--input-format", "pairs", "-t", "0.5")

    def test_what_outgrows_a_rank_goes_to_its_temporary_files(self):
        chance = random.Random(2)
        texts = [chance.randbytes(1500).hex(" ", 3) for _ in range(3000)]
        lines = self.save("".join(f"{text}\n{text} x\n" for text in texts))
        self.check_same(2, "cluster", lines, *DOCUMENTS[2:], "--memory", "64M")
        self.assertGreater(self.route["spilled_bytes"], 0)

    def test_a_count_goes_to_the_file_that_is_named(self):
        done = run(command(2, self.save("1 2\n" * 4), "-t", "1", "--count", "-o", self.scratch / "count"))
        self.assertEqual((done.returncode, (self.scratch / "count").read_text()), (0, "6\n"))

    def test_one_rank_tells_the_progress(self):
        result = run(command(2, self.save("a b c\na b d\n" * 50), "-t", "0.5", "--count", "--progress"))
        self.assertEqual(result.stdout, "4950\n")
        self.assertEqual([result.stderr.count(line) for line in ("reading, 100%", "joining, 100%")], [1, 1])

    def test_weights(self) -> None:
        sets = self.save("\n".join(numbers(300, 5, 30)))
        self.check_same(3, sets, "-t", "0.5", "-m", "cosine", "--weights", "idf")
        weights = self.save("token,weight\n3,7.5\n4,0\n", "weights.csv")
        self.check_same(2, sets, "-t", "0.6", "-m", "tversky", "--alpha", "1", "--beta", "0.2", "--weights", weights)

    def test_any_number_of_ranks_replaces_the_earlier_result(self) -> None:
        lines = numbers(400, 4, 14)
        lines[::7] = [""] * len(lines[::7])
        sets = self.save("\n".join(lines))
        for ranks in (5, 3, 2, 1):
            self.check_same(ranks, sets, "-t", "0.6")

    def test_two_files_with_words_on_some_ranks_only(self) -> None:
        left = self.save("\n".join(numbers(200, 3, 9) + ["rye 1 2", "milk 1 2", "01 1 2"]))
        right = self.save("\n".join(["milk 1", "eggs rye"] + numbers(90, 4, 9)), "right.txt")
        self.check_same(
            3,
            left,
            right,
            "-t",
            "1/2",
            "-m",
            "containment",
            "--unordered",
            "--filter",
            "ppjoin",
        )

    def test_text_is_tokenized_as_in_one_process(self) -> None:
        names = self.save("Café №5\r\ncafe №5\rSTRASSE\n\nstraße\r\n" * 5)
        self.check_same(2, names, "-t", "0.4", "--tokens", "qgram:3", "--format", "jsonl")
        baskets = self.save('crème,rye bread\n\n"rye bread",crème\n'.encode("latin1") * 4)
        self.check_same(3, baskets, "-t", "1", "--delimiter", ",", "--encoding", "latin1")

    def test_a_range_of_bytes_may_end_anywhere(self) -> None:
        self.check_divided(5, self.save("1\r\n" * 7), "-t", "1")
        # The five ranges end inside a line end, inside a line, and so on. Some hold no start of a line.
        self.check_same(5, self.save("1\r\n1\r\n\r\n1 2 3\r\n1"), "-t", "0")
        self.check_same(5, self.save("a\na"), "-t", "1")
        # Only the mark at the start of the file is no part of a token.
        self.check_same(2, self.save("\ufeffa\na\n\ufeffa\na\n"), "-t", "1")
        self.assertEqual(run(command(2, self.save("\ufeff\ufeffa\na\n"), "-t", "1", "--count")).stdout, "1\n")

    def test_count_and_statistics_cover_all_ranks(self) -> None:
        done = run(command(3, self.save("1 2\n" * 100), "-t", "1", "--count", "--stats"))
        self.assertEqual(done.stdout, "4950\n")
        stats = json.loads(done.stderr)
        self.assertEqual((stats["pairs"], stats["ranks"]), (4950, 3))
        self.assertEqual(run(command(2, self.save(""), "-t", "1", "--count")).stdout, "0\n")

    def test_bad_input_is_reported_once(self) -> None:
        self.check_refused("sets.txt, line 100:", self.save("é b\n".encode() * 99 + b"a \xff b\n"), "-o", self.out)
        self.check_refused(
            "t.csv, line 91: the row has 3", self.save("a,b\n" * 90 + "a,b,c\n", "t.csv"), "-c1", "--count"
        )
        self.check_refused("t.csv, line 91: the row has 1", self.save("a,b\n" * 90 + "a", "t.csv"), "-c1", "--count")
        self.check_refused('no line has the field "b"', self.save('{"a":1}\n' * 9, "t.jsonl"), "-cb", "--count")
        self.check_refused("seem to be separated", self.save("1,2\n" * 9), "--count")
        self.check_refused("cannot open", self.scratch / "missing.txt", "-o", self.out)
        self.check_refused("name their folder", self.save("1 2\n"))

    def test_an_input_is_never_replaced(self) -> None:
        sets = self.save("1 2\n", "part-00007.csv")
        self.check_refused("would be lost", sets, "--input-format", "lines", "-o", self.scratch)
        self.assertEqual(sets.read_text(), "1 2\n")

    def test_a_killed_rank_leaves_no_marker(self) -> None:
        small = self.save("1 2\n1 2\n")
        self.check_same(2, small, "-t", "1")
        # Minutes of work for this filter, with few pairs.
        slow = self.save("\n".join(numbers(200_000, 12, 30)), "slow.txt")
        words = command(
            3,
            slow,
            "-t",
            "0.8",
            "--filter",
            "allpairs",
            "--threads",
            "1",
            "-o",
            self.out,
        )
        with subprocess.Popen(words, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
            try:
                while len(unfinished := unfinished_files(self.out, children_of(job.pid))) < 3:
                    self.assertIsNone(job.poll())
                    time.sleep(0.02)
                os.kill(min(unfinished), signal.SIGKILL)
                self.assertNotEqual(job.wait(TIMEOUT), 0)
            finally:
                job.terminate()
        self.assertFalse(self.marker.exists())
        self.check_same(2, small, "-t", "1")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
