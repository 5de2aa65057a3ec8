"""Files of lines, and the flags that choose a join."""

import json
import unittest

from program import MEASURES, ProgramTest, as_lines, double_loop, random_sets, scans_in

LEFT = random_sets(1, 50)
RIGHT = random_sets(2, 40)


class Joins(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.file(as_lines(LEFT), "left")
        self.file(as_lines(RIGHT), "right")

    def test_every_measure_within_one_file_and_between_two(self) -> None:
        for measure in MEASURES:
            threshold = "3" if measure == "overlap" else "2/3"
            flags = ("-m", measure, "-t", threshold)
            with self.subTest(measure):
                self.assertEqual(self.pairs("left", *flags), double_loop(LEFT, None, threshold, measure))
                self.assertEqual(self.pairs("left", "right", *flags), double_loop(LEFT, RIGHT, threshold, measure))

    def test_speed_flags_change_no_pair(self) -> None:
        expected = double_loop(LEFT, None, "0.4")
        choices = {
            "--filter": ("signature", "allpairs", "ppjoin", "groupjoin"),
            "--scan": ("automatic", "suffix", "list-columns", "partitions", "columns", "direct"),
            "--threads": ("1", "7"),
            "--verifier": ("cpu",),
        }
        for flag, values in choices.items():
            for value in values:
                self.assertEqual(self.pairs("left", "-t", "0.4", flag, value), expected, value)
        self.assertCountEqual(self.pairs("left", "-t", "0.4", "--unordered"), expected)
        self.assertEqual(self.output("join", "left", "-t", "0.4", "--count"), b"%d\n" % len(expected))

    def test_speed_flags_take_effect(self) -> None:
        command = ("join", "left", "-t", "0.4")
        for scan in ("suffix", "list-columns", "partitions", "columns", "direct"):
            self.assertIn(scan, scans_in(self.stats(*command, "--scan", scan)))
        runs = [self.stats(*command, "--filter", name) for name in ("allpairs", "ppjoin", "groupjoin")]
        self.assertEqual([each["plan"] for each in runs], [[]] * 3)
        self.assertGreater(runs[0]["candidates"], runs[1]["candidates"])
        self.assertGreater(runs[1]["tested"], runs[2]["tested"])

    def test_shards_split_the_pairs(self) -> None:
        shards = [self.pairs("left", "-t", "0.3", "--shard", f"{k}/3", "--threads", str(k)) for k in (1, 2, 3)]
        self.assertTrue(all(shards))
        self.assertCountEqual([pair for shard in shards for pair in shard], double_loop(LEFT, None, "0.3"))

    def test_statistics_are_one_line_of_json(self) -> None:
        result = self.call("join", "left", "-t", "0.5", "--stats", "--threads", "3", "--scan", "suffix")
        (line,) = result.stderr.splitlines()
        stats = json.loads(line)
        self.assertEqual((stats["pairs"], stats["threads"]), (len(double_loop(LEFT, None, "0.5")), 3))
        self.assertGreaterEqual(stats["candidates"] + stats["proven"], stats["pairs"])
        self.assertEqual({step["scan"] for step in stats["plan"]}, {"suffix"})
        for phase in ("read", "prepare", "join"):
            self.assertGreater(stats[phase + "_seconds"], 0)

    def test_thresholds_are_exact_as_typed(self) -> None:
        self.file("1 2 3 4 5\n1 2 3 4 5 6\n")
        for threshold, count in (("5/6", 1), ("0.833333333333333333", 1), ("0.833333333333333334", 0), ("83e-2", 1)):
            self.assertEqual(len(self.pairs("input", "-t", threshold)), count, threshold)
        self.file(as_lines([{*map(str, range(19))}, {*map(str, range(1, 20))}]))
        for threshold in ("0.9", ".9", "0.9000000000000000000000000", "9/10"):
            self.assertEqual(self.pairs("input", "-t", threshold), [("1", "2", 0.9)])

    def test_plain_tokens_are_compared_as_they_are(self) -> None:
        self.assertEqual(self.pairs(self.file("1\n01\n1.0\n+1\n4294967297\na\nA\n1"), "-t", "0.1"), [("1", "8", 1)])

    def test_a_no_break_space_is_white_space(self) -> None:
        self.assertEqual(self.pairs(self.file("rye\u00a0oat\noat\u3000rye\n"), "-t", "1"), [("1", "2", 1)])

    def test_repeats_count_once_unless_numbered(self) -> None:
        self.file("x x y\nx x\n")
        self.assertEqual(self.pairs("input", "-t", "0.1"), [("1", "2", 0.5)])
        self.assertEqual(self.pairs("input", "-t", "0.1", "--number-repeats"), [("1", "2", 2 / 3)])

    def test_blank_lines_match_nothing_and_shift_nothing(self) -> None:
        for end in ("\n", "\r\n", "\r"):
            self.assertEqual(self.pairs(self.file(end.join(["", "1 2", " ", "", "2 1"])), "-t", "1"), [("2", "5", 1)])

    def test_no_pairs_is_success(self) -> None:
        self.assertEqual(self.pairs(self.file(""), "-t", "0.5"), [])
        self.assertEqual(self.pairs("left", "input", "-t", "0"), [])
        self.assertEqual(self.pairs(self.file("1 2\n7 8\n"), "-t", "0.1"), [])
        self.assertEqual(self.pairs("input", "-t", "0"), [("1", "2", 0)])

    def test_counts_pass_32_bits(self) -> None:
        self.assertEqual(self.output("join", self.file("1 2 3\n" * 100_000), "-t", "1", "--count"), b"4999950000\n")

    def test_a_giant_set(self) -> None:
        giant = " ".join(map(str, range(2_000_000)))
        self.file(f"1 2\n{giant}\n{giant} 2000000\n2 1\n")
        self.assertEqual(self.pairs("input", "-t", "0.9"), [("1", "4", 1), ("2", "3", 2_000_000 / 2_000_001)])


class Arguments(ProgramTest):
    def test_a_bad_value_is_named_with_what_is_allowed(self) -> None:
        for flag, value, allowed in (
            ("-m", "hamming", "jaccard, cosine"),
            ("--filter", "fast", "ppjoin or groupjoin"),
            ("--scan", "rows", "list-columns"),
            ("--verifier", "d", "cpu, a, b, c or auto"),
            ("--block", "48", "power of two"),
            ("--device-memory", "1.5X", "K, M, G or T"),
            ("--threads", "-1", "to 4096"),
            ("--shard", "0/4", "from 1 to N"),
            ("--shard", "5/4", "from 1 to N"),
            ("--shard", "2", "K/N"),
            ("--tokens", "qgram:0", "from 1 to 64"),
            ("--tokens", "letters", "plain, words"),
            ("--delimiter", "::", "one ASCII character"),
            ("--encoding", "klingon", "iconv -l"),
            ("--format", "xml", "csv or jsonl"),
            ("--input-format", "xml", "jsonl or pairs"),
        ):
            self.assert_refused(["join", self.file("1\n"), "-t", "1", flag, value], f'"{value}"', allowed)

    def test_a_bad_threshold(self) -> None:
        for value in ("2", "-0.1", "nan", "inf", "1/0", "3/2", "0.8x", ".", "1e999999999", "1.000000000000000001"):
            self.assert_refused(["join", "input", "-t", value], value, "from 0 to 1")
        for value, meant in (("80", "0.8"), ("85%", "0.85"), ("7.5", "0.075"), ("100", "1"), ("0,8", "0.8")):
            self.assert_refused(["join", "input", "-t", value], f"you mean {meant}?")
        self.assert_refused(["join", "input", "-t", "0.5", "-m", "overlap"], "0.5", "whole number")

    def test_flags_that_do_not_go_together(self) -> None:
        for flags, named in (
            (["--id", "id"], "--column"),
            (["--right-column", "name"], "second file"),
            (["--block", "64"], "--verifier"),
            (["--filter", "ppjoin", "--scan", "columns"], "--filter signature"),
            (["--pad"], "qgram"),
            (["--strip-accents"], "--tokens"),
            (["--colour"], "--colour"),
        ):
            self.assert_refused(["join", self.file("1\n"), "-t", "1", *flags], named)

    def test_something_is_missing(self) -> None:
        self.assert_refused([], "ssjoin join")
        self.assert_refused(["join", "-t", "1"], "LEFT")
        self.assert_refused(["join", "input"], "--threshold")
        self.assert_refused(["join", "absent", "-t", "1"], "absent", "No such file")
        self.assert_refused(["join", ".", "-t", "1"], "folder")
        self.assert_refused(["join", "-", "-", "-t", "1"], "standard input")

    def test_help_and_version(self) -> None:
        self.assertIn(b"ssjoin join baskets.txt -t 0.8", self.output("--help"))
        self.assertIn(b"--right-column", self.output("join", "--help"))
        version = self.call("--version", before="export SSJOIN_ISA=portable").stdout.decode()
        self.assertRegex(version, r"^ssjoin \d+\.\d+\.\d+ \(instruction set: portable, CUDA: (yes|no)\)\n$")
        if "CUDA: no" in version:
            self.assert_refused(["join", self.file("1\n"), "-t", "1", "--verifier", "c"], "without CUDA")


if __name__ == "__main__":
    unittest.main()
