"""Corpora as they come: many pieces, many files, compressed, and on standard input."""

import gzip
import json
import os
import pty
import random
import re
import subprocess
import time
import unittest

from corpora import SHINGLES, as_json, as_table, documents, firsts, needs_zstd, zstd
from program import PROGRAM, ProgramTest, double_loop

TEXTS = documents(1, 6000, 120)  # 5 MB, so several pieces.
PAIRS = [(str(row), str(row + 1), 118 / 120) for row in range(9, 6000, 10)]
INSTRUCTION_SETS = ("export SSJOIN_ISA=portable", "unset SSJOIN_ISA")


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

    def test_documents_go_by_their_prefixes_and_copies_are_joined_once(self) -> None:
        for name, stdin in ((self.file(as_json(TEXTS)), b""), ("-", as_json(TEXTS))):
            route = self.stats("join", name, *SHINGLES, stdin=stdin)["route"]
            self.assertEqual((route["partitioners"], route["pruned"]), (["prefix"], len(TEXTS) - 2 * len(PAIRS)))
        stats = self.stats("cluster", self.file(as_json(TEXTS + TEXTS[:1] * 500)), *SHINGLES)
        self.assertEqual((stats["clusters"], stats["route"]["copies"]), (5400, 500))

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
        for choice in INSTRUCTION_SETS:
            shown = self.call("cluster", "input", "-c", "text", "-t", "1", "--show", "--format", "jsonl", before=choice)
            self.assertEqual([json.loads(line)["text"] for line in shown.stdout.split(b"\n")[:-1]], texts)

    def test_a_bad_escape_is_found_at_any_place_of_a_block(self) -> None:
        for choice in INSTRUCTION_SETS:
            for before in (*range(58, 68), 200):
                self.file('{"text": "\\n' + "a" * before + "\\\\\\q" + "b" * 200 + '"}\n')
                result = self.call("join", "input", *SHINGLES, before=choice)
                self.assert_failed(result, 2, f"at byte {before + 16}: no such escape")

    def test_documents_give_the_double_loops_pairs_by_each_instruction_set(self) -> None:
        rng = random.Random(3)
        words = ["".join(rng.choices("abC", k=rng.choice((1, 2, 3, 8, 9, 16, 17, 40)))) for _ in range(300)]
        rows = [rng.choices(words, k=rng.choice((1, 3, 40, 4000))) for _ in range(60)]
        for row in rng.choices(rows, k=60):
            cuts = sorted(rng.choices(range(len(row)), k=4))
            rows.append(row[cuts[2] :] + row[: cuts[0]] + rng.choices(words, k=2) + row[cuts[1] : cuts[3]])
        self.file(as_json([rng.choice((" ", ", ", "\n\t")).join(row) for row in rows]))
        sets = [{" ".join(row[at : at + 3]).lower() for at in range(max(len(row) - 2, 1))} for row in rows]
        expected = double_loop(sets, None, "0.5")
        self.assertGreater(len(expected), 20)
        for choice in INSTRUCTION_SETS:
            result = self.call("join", "input", *SHINGLES[:-1], "0.5", "--stats", before=choice)
            self.assertEqual(json.loads(result.stderr)["route"]["partitioners"], ["prefix"])
            found = [line.split(",") for line in result.stdout.decode().splitlines()[1:]]
            self.assertEqual([(left, right, float(score)) for left, right, score in found], expected)

    def test_lines_and_keys_are_read_again_as_they_were(self) -> None:
        lines = [text.replace("\n", " ") for text in TEXTS]
        for end in ("\n", "\r\n", "\r"):
            self.assertEqual(self.pairs(self.file(end.join(lines)), *SHINGLES[2:]), PAIRS)
            self.assertEqual(self.pairs("input", *SHINGLES[2:], "--missing", "NA"), PAIRS)
        for content, flags in (
            ("\r\r\n".join(lines).encode(), (*SHINGLES[2:], "--missing", "NA")),
            (as_table(TEXTS, "\r\r\n"), SHINGLES),
            (as_json(TEXTS).replace(b"\n", b"\r\r\n"), SHINGLES),
        ):
            self.assertEqual(self.output("join", self.file(content), *flags, "--count"), b"600\n")
        keyed = (json.dumps({"text": text, "key": row % 20 == 9}) + "\n\n" for row, text in enumerate(TEXTS))
        self.assertEqual(
            self.output("join", self.file("".join(keyed)), *SHINGLES, "--same", "key", "--count"), b"300\n"
        )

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

    def test_files_are_one_collection_in_name_order(self) -> None:
        self.assertEqual(self.pairs("in", *SHINGLES), PAIRS)
        whole = self.output("cluster", self.file(as_json(TEXTS)), *SHINGLES)
        self.assertEqual(self.output("cluster", "in/c.jsonl", "in/b", *SHINGLES, "in/a.jsonl"), whole)

    def test_keep_first_writes_a_file_for_each_and_then_a_marker(self) -> None:
        self.output("cluster", "in", *SHINGLES, "--keep-first", "-o", "out")
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["_SUCCESS", "a.jsonl", "b", "c.jsonl", "d.jsonl"])
        parts = self.read("out/a.jsonl") + gzip.decompress(self.read("out/b/one")) + self.read("out/c.jsonl")
        self.assertTrue(parts == as_json(firsts(TEXTS)))
        names = ["a.jsonl", "b/one", "c.jsonl", "d.jsonl"]
        self.assertEqual(json.loads(self.read("out/_SUCCESS")), {"files": 4, "records": 5400, "names": names})
        self.assertEqual(self.pairs("out", *SHINGLES), [])

    def test_a_failure_leaves_no_marker_and_no_cut_file(self) -> None:
        self.output("cluster", "in", *SHINGLES, "--keep-first", "-o", "out")
        before = self.read("out/c.jsonl")
        result = self.call("cluster", "in", *SHINGLES, "--keep-first", "-o", "out", before="ulimit -f 100")
        self.assert_failed(result, 1, "cannot write out/")
        self.assertEqual(sorted(os.listdir(self.folder / "out")), ["a.jsonl", "b", "c.jsonl", "d.jsonl"])
        self.assertTrue(self.read("out/c.jsonl") == before)

    def test_what_would_be_lost_is_refused(self) -> None:
        keep = (*SHINGLES, "--keep-first", "-o")
        self.assert_refused(["cluster", "in", *keep, "in/out"], "within the input")
        self.assert_refused(["cluster", "in/a.jsonl", "in/c.jsonl", *keep, "in"], "would be lost")
        self.assert_refused(["cluster", "in/a.jsonl", self.file("", "a.jsonl"), *keep, "out"], "is taken by")
        self.assert_refused(["cluster", "in", *keep, self.file("", "taken")], "cannot write the folder")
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
        self.assertEqual(self.read("fresh/a.jsonl"), as_json(TEXTS[:8]))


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

    def test_documents_that_change_or_are_cut_before_their_second_reading_are_noticed(self) -> None:
        os.mkfifo(self.folder / "right")
        command = [PROGRAM, "join", "left", "right", *SHINGLES, "-o", "out", "--threads", "1"]
        for changed in (as_json(TEXTS).replace(b"a", b"b"), as_json(TEXTS[:100])):
            self.file(as_json(TEXTS), "left")
            with subprocess.Popen(command, cwd=self.folder, stderr=subprocess.PIPE) as process:
                with open(self.folder / "right", "wb") as right:  # It opens once the left file has been read.
                    time.sleep(0.05)
                    self.file(changed, "left")
                    right.write(as_json(TEXTS[:1]))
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
    def test_a_log_gets_a_line_for_each_stage(self) -> None:
        result = self.call("cluster", self.file(as_json(TEXTS)), *SHINGLES, "--count", "--progress")
        self.assertEqual(result.stdout, b"5400\n")
        lines = [re.fullmatch(r"\d+\.\d s: ([a-z ]+), (\d+)%", line) for line in result.stderr.decode().splitlines()]
        stages = [stage for stage in dict.fromkeys(line[1] for line in lines) if stage != "tokenizing"]
        self.assertEqual(stages, ["reading", "finding copies", "posting prefixes", "finding candidates", "joining"])
        self.assertEqual(lines[-1].groups(), ("joining", "100"))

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


if __name__ == "__main__":
    unittest.main()
