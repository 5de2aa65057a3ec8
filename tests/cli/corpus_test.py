"""Corpora as they come: many pieces, many files, compressed, on standard input, and larger than the memory allowed."""

import csv
import gzip
import io
import json
import os
import pty
import random
import shutil
import signal
import subprocess
import sys
import time
import unittest

from program import PROGRAM, ProgramTest, double_loop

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
TEXTS = documents(1, 6000, 120)  # 5 MB, so several pieces.
PAIRS = [(str(row), str(row + 1), 118 / 120) for row in range(9, 6000, 10)]


class Pieces(ProgramTest):
    def test_every_format_and_encoding_gives_the_same_pairs(self) -> None:
        table = as_table(TEXTS)
        for content in (
            as_json(TEXTS),
            table,
            as_table(TEXTS, "\r\n"),
            table.replace(b"\n", b"\r"),
            table.decode().encode("utf-16"),
            gzip.compress(table, 1),
        ):
            self.assertEqual(self.pairs(self.file(content), *SHINGLES), PAIRS)
            self.assertEqual(self.pairs("-", *SHINGLES, "--threads", "3", stdin=content), PAIRS)

    def test_blank_rows_keep_their_numbers_across_pieces(self) -> None:
        self.file('{"text":"a b"}\n' + (" " * 99 + "\n") * 40_000 + '{"text":"a b"}\n' + "\n" * 2_000_000)
        self.assertEqual(self.pairs("input", *SHINGLES), [("1", "40002", 1)])
        self.assertEqual(self.output("cluster", "input", *SHINGLES, "--count"), b"40001\n")

    def test_the_first_fault_is_named_with_its_line(self) -> None:
        lines = as_json(TEXTS).splitlines(keepends=True)
        for line in (2500, 2501, 4000, 5999):
            lines[line] = b'{"text": oops}\n'
        self.assert_refused(["join", self.file(b"".join(lines)), *SHINGLES], "input, line 2501:", "not valid JSON")
        self.file(as_table(TEXTS) + b'"caf\xc3\xa9",1\n"a",1,2\n')
        self.assert_refused(["join", "input", *SHINGLES], "input, line 6603:", "3 cells")

    def test_an_encoding_that_shows_late(self) -> None:
        self.file(as_table(TEXTS) + '"Café",1\n"CAFÉ",2\n'.encode("cp1252"))
        self.assertEqual(self.pairs("input", *SHINGLES, note="line 6602: not UTF-8"), [*PAIRS, ("6001", "6002", 1)])

    def test_ids_and_texts_come_from_every_piece(self) -> None:
        rows = self.rows("join", self.file(as_table(TEXTS)), *SHINGLES, "--id", "n", "--show", "--memory", "64M")
        self.assertEqual([row[:2] for row in rows[1:]], [[str(row - 1), str(row)] for row in range(9, 6000, 10)])
        self.assertTrue(all(row[3:] == [TEXTS[int(row[0])], TEXTS[int(row[1])]] for row in rows[1:]))
        self.file(as_table(TEXTS) + b"x,17\n")
        self.output("join", "input", *SHINGLES, "--id", "n", note='line 6602: the id "17" is not unique')

    def test_json_as_python_writes_it(self) -> None:
        records = [{"x": float("nan"), "y": [-float("inf")], "text": "a\ud83d"}, {"text": "a\ufffd"}]
        records += [{"text": float("nan")}] * 2 + [{"text": "\U0001f600\udc00/"}, {"text": "\U0001f600\ud83d/"}]
        self.file("".join(json.dumps(each) + "\n" for each in records))
        self.assertEqual(self.pairs("input", "-c", "text", "-t", "0.1"), [("1", "2", 1), ("5", "6", 1)])

    def test_json_strings_are_read_as_python_reads_them(self) -> None:
        rng = random.Random(2)
        texts = [
            "".join(rng.choices('abc\\"/\n\t\x01é\U0001f600', [rng.randrange(1, 99)] + [1] * 10, k=size))
            for size in range(400)
        ]
        self.file("".join(json.dumps({"text": text}, ensure_ascii=rng.random() < 0.5) + "\n" for text in texts))
        shown = self.output("cluster", "input", "-c", "text", "-t", "1", "--show", "--format", "jsonl")
        self.assertEqual([json.loads(line)["text"] for line in shown.split(b"\n")[:-1]], texts)

    def test_scripts_without_spaces(self) -> None:
        one = "".join(chr(0x4E00 + 7 * at) for at in range(60))
        self.file(f"text\n{one}\n{one[:30]}龍{one[31:]}\n")
        self.assertEqual(self.pairs("input", *SHINGLES), [("1", "2", 55 / 61)])

    @needs_zstd
    def test_zstd(self) -> None:
        whole = as_json(TEXTS)
        skipped_frame = b"\x50\x2a\x4d\x18\x01\0\0\0x"
        for compressed in (zstd(whole), zstd(whole, "--long=30"), skipped_frame + zstd(whole[:99]) + zstd(whole[99:])):
            self.assertEqual(self.pairs(self.file(compressed), *SHINGLES), PAIRS)
        self.assert_refused(["join", self.file(zstd(whole)[:-9]), *SHINGLES], "input, line", "zstd", "cut off")
        self.assert_refused(["join", self.file(zstd(whole)[:-4] + bytes(4)), *SHINGLES], "input, line", "damaged")
        self.assert_refused(["join", self.file(zstd(b"a\nb\n"), "t.csv.zst"), "-t", "1"], "--column")
        self.output("cluster", self.file(whole), *SHINGLES, "--keep-first", "-o", "out.zst")
        self.assertTrue(zstd((self.folder / "out.zst").read_bytes(), "-d") == as_json(firsts(TEXTS)))


class Folders(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        (self.folder / "in/b").mkdir(parents=True)
        self.file(as_json(TEXTS[:9]), "in/a.jsonl")
        self.file(gzip.compress(as_json(TEXTS[9:3000]), 1), "in/b/one")
        self.file(as_json(TEXTS[3000:])[:-1], "in/c.jsonl")
        self.file(b"", "in/d.jsonl")
        self.file(b"\0", "in/.hidden")

    def written(self, name: str) -> bytes:
        return (self.folder / name).read_bytes()

    def test_files_are_one_collection_in_name_order(self) -> None:
        self.assertEqual(self.pairs("in", *SHINGLES), PAIRS)
        whole = self.output("cluster", self.file(as_json(TEXTS)), *SHINGLES)
        self.assertEqual(self.output("cluster", "in/c.jsonl", "in/b", *SHINGLES, "in/a.jsonl"), whole)

    def test_keep_first_writes_a_file_for_each_and_then_a_marker(self) -> None:
        self.output("cluster", "in", *SHINGLES, "--keep-first", "-o", "out")
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["_SUCCESS", "a.jsonl", "b", "c.jsonl", "d.jsonl"])
        parts = self.written("out/a.jsonl") + gzip.decompress(self.written("out/b/one")) + self.written("out/c.jsonl")
        self.assertTrue(parts == as_json(firsts(TEXTS)))
        self.assertEqual(json.loads(self.written("out/_SUCCESS")), {"files": 4, "records": 5400})
        self.assertEqual(self.pairs("out", *SHINGLES), [])

    def test_a_failure_leaves_no_marker_and_no_cut_file(self) -> None:
        self.output("cluster", "in", *SHINGLES, "--keep-first", "-o", "out")
        before = self.written("out/c.jsonl")
        result = self.call("cluster", "in", *SHINGLES, "--keep-first", "-o", "out", before="ulimit -f 100")
        self.assert_failed(result, 1, "cannot write out/")
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["a.jsonl", "b", "c.jsonl", "d.jsonl"])
        self.assertTrue(self.written("out/c.jsonl") == before)

    def test_what_would_be_lost_is_refused(self) -> None:
        keep = (*SHINGLES, "--keep-first", "-o")
        self.assert_refused(["cluster", "in", *keep, "in/out"], "within the input")
        self.assert_refused(["cluster", "in/a.jsonl", "in/c.jsonl", *keep, "in"], "would be lost")
        self.assert_refused(["cluster", "in/a.jsonl", self.file("", "a.jsonl"), *keep, "out"], "is taken by")
        self.assert_refused(["cluster", "in", *keep, "a.jsonl"], "cannot write the folder")
        self.assert_refused(["join", "in", *SHINGLES, "-o", "in/c.jsonl"], "would be lost")
        self.assert_refused(["join", "a.jsonl", "in", *SHINGLES, "--how", "anti", "-o", "in/c.jsonl"], "would be lost")
        (self.folder / "in/b/up").symlink_to("..")
        self.assert_refused(["join", "in", *SHINGLES], "leads back")

    def test_a_bad_file_is_named(self) -> None:
        self.file('{"text":"a"}\n{', "in/b/two")
        self.file("{}x\n", "in/e.jsonl")
        self.assert_refused(["join", "in", *SHINGLES], "in/b/two, line 2")

    def test_tables_go_to_one_stream_under_one_header(self) -> None:
        files = self.file("\ufefftext\nrye", "1.csv"), self.file("\ufefftext\nrye\noat\n", "2.csv")
        command = ["cluster", *files, *SHINGLES, "--keep-first"]
        self.assertEqual(self.output(*command).decode(), "\ufefftext\nrye\noat\n")
        self.assert_refused([*command, self.file("n,text\n1,x\n", "3.csv")], "3.csv", "header differs", "-o")
        self.assert_refused([*command, self.file("text\nx\n".encode("utf-16"), "3.csv")], "encoding differs")

    def test_pairs_with_one_id_may_lie_in_several_files(self) -> None:
        files = self.file("u a\nv a\n", "1"), self.file("w c\nv b\nu b\n", "2")
        kept = self.output("cluster", *files, "--input-format", "pairs", "-t", "1", "--keep-first")
        self.assertEqual(kept, b"u a\nw c\nu b\n")

    def test_new_records_that_match_nothing_seen(self) -> None:
        (self.folder / "seen").mkdir()
        command = ["join", "in", "seen", *SHINGLES, "--how"]
        self.assertTrue(self.output(*command, "anti", note="holds no files") == as_json(TEXTS)[:-1])
        self.file(as_json([TEXTS[8], TEXTS[4000], "other"]), "seen/old")
        self.assertEqual(self.output(*command, "semi"), as_json([TEXTS[8], TEXTS[9], TEXTS[4000]]))
        self.assertEqual(self.output(*command, "anti", "--count"), b"5997\n")
        self.output(*command, "anti", "-o", "fresh")
        self.assertEqual(self.written("fresh/a.jsonl"), as_json(TEXTS[:8]))


class SemiAndAnti(ProgramTest):
    def test_against_a_double_loop(self) -> None:
        rng = random.Random(3)
        left, right = ([set(rng.sample("abcdefghijkl", rng.randrange(7))) for _ in range(size)] for size in (60, 9))
        lines = [" ".join(each) + "\r\n" for each in left]
        self.file("".join(lines), "left")
        self.file("".join(" ".join(each) + "\n" for each in right), "right")
        for measure in ("jaccard", "containment"):
            matched = {int(pair[0]) - 1 for pair in double_loop(left, right, "0.6", measure)}
            for how in ("semi", "anti"):
                kept = "".join(line for row, line in enumerate(lines) if (row in matched) == (how == "semi"))
                self.assertEqual(
                    self.output("join", "left", "right", "-m", measure, "-t", "0.6", "--how", how), kept.encode()
                )

    def test_one_input_is_matched_with_itself(self) -> None:
        self.file("name\nrye\noat\nRye\n")
        self.assertEqual(self.output("join", "input", "-c", "name", "-t", "1", "--how", "semi"), b"name\nrye\nRye\n")
        self.assertEqual(self.output("join", "input", "-c", "name", "-t", "1", "--how", "anti"), b"name\noat\n")
        anti = ("join", "input", "-c", "name", "-t", "1", "--how", "anti")
        self.assertEqual(self.output(*anti, "--top", "1"), self.output(*anti))


class TwoPasses(ProgramTest):
    def test_standard_input_is_written_back(self) -> None:
        for content in (as_json(TEXTS), gzip.compress(as_json(TEXTS), 1)):
            kept = self.output("cluster", "-", *SHINGLES, "--keep-first", "--memory", "64M", stdin=content)
            self.assertTrue(kept == as_json(firsts(TEXTS)))

    def test_a_file_that_changes_is_noticed(self) -> None:
        self.file("a b\nc d\n", "left")
        os.mkfifo(self.folder / "right")
        command = [PROGRAM, "join", "left", "right", "-t", "1", "--how", "anti", "-o", "out", "--threads", "1"]
        with subprocess.Popen(command, cwd=self.folder, stderr=subprocess.PIPE) as process:
            with open(self.folder / "right", "w") as right:  # It opens once the left file has been read.
                times = os.stat(self.folder / "left")
                time.sleep(0.05)
                self.file("c d\na b\n", "left")
                os.utime(self.folder / "left", ns=(times.st_atime_ns, times.st_mtime_ns))
                right.write("a b\n")
            self.assertEqual(process.communicate()[1], b"ssjoin: left: the file changed while it was in use\n")
        self.assertEqual((process.returncode, sorted(os.listdir(self.folder))), (1, ["left", "right"]))

    def test_a_file_that_changes_while_it_is_written_back_is_noticed(self) -> None:
        command = [PROGRAM, "cluster", self.file(as_json(TEXTS)), *SHINGLES, "--keep-first"]
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            process.stdout.read(1)
            with open(self.folder / "input", "ab") as file:
                file.write(b"{}\n")
            self.assertIn(b"input: the file changed", process.communicate()[1])
        self.assertEqual(process.returncode, 1)


class Progress(ProgramTest):
    def test_reading_a_pipe_shows_on_a_terminal_and_leaves_no_trace(self) -> None:
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        command = ["env", "TERM=xterm", PROGRAM, "cluster", "-", *SHINGLES, "--count"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=theirs) as process:
            process.stdin.write(as_json(TEXTS[:3000]))
            time.sleep(0.2)
            self.assertEqual(process.communicate(as_json(TEXTS[3000:]))[0], b"5400\n")
        os.write(theirs, b"end")
        os.close(theirs)
        shown = b""
        while not shown.endswith(b"end"):
            shown += os.read(ours, 65536)
        self.assertIn(b" MB, reading", shown)
        self.assertTrue(shown.endswith(b"\r\x1b[Kend"))


class Memory(ProgramTest):
    LARGE = as_json(documents(4, 20_000, 500))  # 70 MB, and ten million words.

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

    def test_the_limit_is_kept(self) -> None:
        self.file(self.LARGE)
        for tokens in (SHINGLES, ("-c", "text", "--tokens", "words", "-t", "0.9")):
            result, peak = self.measured("cluster", "input", *tokens, "--count")
            self.assertEqual(result.stdout, b"18000\n")
            self.assertLess(peak, 64 << 20)
        self.assertEqual(os.listdir(self.folder / "temp"), [])

    def test_the_pages_of_a_mapped_file_are_given_back(self) -> None:
        rows = [b'{"text": "%d", "rest": "%s"}\n' % (number // 2, b"x" * 100_000) for number in range(2000)]
        self.file(b"".join(rows))
        flags = ("-c", "text", "--tokens", "words", "-t", "1", "--keep-first")
        result, peak = self.measured("cluster", "input", *flags)
        self.assertTrue(result.stdout == b"".join(rows[::2]))
        self.assertLess(peak, 64 << 20)

    def test_a_record_beyond_its_share_is_refused_before_it_is_held(self) -> None:
        for size in (4_300_000, 70_000_000):
            long, lines = b"ab " * (size // 3), b"ab\n" * (size // 3)
            for content, flags, line in (
                (long, (), 1),
                (b"a\nb\n" + long + b"\nc\n", (), 3),
                (b"a,b\n" + long + b"\n", ("-d", ","), 2),
                (b'text,n\na,1\n"' + lines + b'",2\nb,3\n', ("-c", "text"), 3),
                (b'{"text": "a"}\n{"text": "' + long + b'"}\n', ("-c", "text"), 2),
                (b'[\n{"text": "' + long + b'"},\n{"text": "a"}]', ("-c", "text"), 2),
                (b"#FPS1\n" + b"00" * (size // 2) + b"\tid\n", (), 2),
                (b"a\n\xe9" + long, (), 2),
            ):
                for name, stdin in (("input", b""), ("-", gzip.compress(content, 1))):
                    with self.subTest(start=content[:20], size=size, name=name):
                        self.file(content)
                        result, peak = self.measured("join", name, "-t", "1", *flags, stdin=stdin)
                        self.assert_failed(result, 2, f"input, line {line}: the record is longer", "4 MiB", "--memory")
                        self.assertLess(peak, 64 << 20)

    def test_a_record_of_many_pairs_has_the_same_share(self) -> None:
        self.file("".join(f"id {number:0998}\n" for number in range(5000)))
        self.assert_refused(["join", "input", "-t", "1", "--input-format", "pairs", *self.flags], "line 4195", "4 MiB")

    def test_a_record_within_its_share_is_read(self) -> None:
        record = json.dumps({"text": "a" * (2**22 - 12)})
        for content in (f"{record}\r\n" * 3, f"[\n  {record},\n  {record},\n  {record}\n]"):
            flags = ("-c", "text", "--tokens", "words", "-t", "1", *self.flags)
            self.assertEqual(self.output("join", self.file(content), *flags, "--count"), b"3\n")

    def test_labels_come_back_from_the_temporary_file(self) -> None:
        rows = (f"r{row},{row * 7919 % 50_000},{'x' * (row % 200 * (row // 500 % 2))}\n" for row in range(100_000))
        self.file("id,text,note\n" + "".join(rows))
        command = ("join", "input", "-c", "text", "--tokens", "plain", "-t", "1", "--id", "id", "--show", "--add-all")
        self.assertTrue(self.output(*command, *self.flags) == self.output(*command))

    def test_the_first_repeated_id_is_found_in_passes(self) -> None:
        ids = [*range(200_000), *range(50, 0, -1)]
        self.file("id,text\n" + "".join(f"{each},\n" for each in ids))
        result = self.call("join", "input", "-c", "text", "--id", "id", "-t", "1", "--count", *self.flags)
        self.assertIn(b'line 200002: the id "50" is not unique', result.stderr)

    def test_a_full_disk_is_named(self) -> None:
        result = self.call("cluster", self.file(self.LARGE), *SHINGLES, *self.flags, before="ulimit -f 1000")
        self.assert_failed(result, 1, "cannot write a temporary file in temp")
        self.assertEqual(os.listdir(self.folder / "temp"), [])

    def test_a_signal_ends_it_at_once_and_leaves_no_file(self) -> None:
        for ending in (signal.SIGINT, signal.SIGKILL):
            command = [PROGRAM, "cluster", "-", *SHINGLES, *self.flags]
            with subprocess.Popen(command, cwd=self.folder, stdin=subprocess.PIPE, bufsize=0) as process:
                process.stdin.write(self.LARGE[:30_000_000])
                links = [os.readlink(file) for file in os.scandir(f"/proc/{process.pid}/fd")]
                self.assertTrue(any("/temp/" in link for link in links))
                process.send_signal(ending)
                self.assertEqual(process.wait(5), -ending)
            self.assertEqual(os.listdir(self.folder / "temp"), [])

    def test_what_cannot_work_is_refused(self) -> None:
        command = ["join", "absent", "-t", "1"]
        self.assert_refused([*command, "--memory", "10M"], "--memory", "at least 64M")
        self.assert_refused([*command, "--temp-dir", "nowhere"], "--temp-dir", "a folder")
        many = self.file("1\n" * 3_000_000)
        self.assert_refused(["cluster", many, "-t", "1", *self.flags], "3000000 records", "64 MiB")

    def test_many_short_records_fit(self) -> None:
        self.file("".join(f"{row // 3} {row // 3 + 1} {row // 3 + 2}\n" for row in range(1_200_000)))
        result, peak = self.measured("cluster", "input", "-t", "0.8", "--count", "--stats")
        self.assertEqual(result.stdout, b"400000\n")
        self.assertEqual(json.loads(result.stderr)["route"]["partitioners"], ["size"])
        self.assertLess(peak, 64 << 20)

    def test_pairs_that_outgrow_the_limit_are_sorted_in_files(self) -> None:
        self.file("1 2\n" * 2500 + "3\n")
        for flags in (("--how", "left"), ("--top", "1", "--ties")):
            result, peak = self.measured("join", "input", "-t", "1", "--stats", *flags)
            self.assertTrue(result.stdout == self.output("join", "input", "-t", "1", *flags))
            self.assertEqual(json.loads(result.stderr)["route"]["exchange"], "files")
            self.assertLess(peak, 64 << 20)

    def test_ties_with_everything_are_counted_and_never_listed(self) -> None:
        self.file("".join(f"{row}\n" for row in range(1_000_000)))
        command = ["join", "input", "-t", "0", "--top", "1", "--ties"]
        self.assert_refused(command, "999999000000 pairs", "Raise the threshold")
        self.file("".join(f"{row}\n" for row in range(100_000)))
        result, peak = self.measured(*command, "--count")
        self.assertEqual(result.stdout, b"9999900000\n")
        self.assertLess(peak, 64 << 20)

    def test_shards_take_a_limit(self) -> None:
        self.file(self.LARGE)
        command = ("join", "input", "-c", "text", "--tokens", "words", "-t", "0.9")
        shards = [self.output(*command, "--shard", f"{k}/2", "--threads", str(k), *self.flags) for k in (1, 2)]
        found = [line for each in shards for line in each.splitlines()[1:]]
        self.assertEqual(sorted(found), sorted(self.output(*command).splitlines()[1:]))


if __name__ == "__main__":
    unittest.main()
