"""A limit on memory is kept, or the job is refused with the cause."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import unittest

from corpora import SHINGLES, as_json, documents, needs_zstd, zstd
from program import PROGRAM, LimitedTest


class Memory(LimitedTest):
    LARGE = as_json(documents(4, 20_000, 500))  # 70 MB, and ten million words.

    def test_the_limit_is_kept(self) -> None:
        self.file(self.LARGE)
        for tokens, partitioner in ((SHINGLES, "prefix"), (("-c", "text", "--tokens", "words", "-t", "0.9"), "size")):
            result, peak = self.measured("cluster", "input", *tokens, "--count", "--stats")
            self.assertEqual(result.stdout, b"18000\n")
            route = json.loads(result.stderr)["route"]
            self.assertEqual((route["partitioners"], route["exchange"]), ([partitioner], "files"))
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
        # Of all that is spilled, only the carried cells need so large a file.
        self.assertEqual(self.call(*command[:-1], *self.flags, before="ulimit -f 3000").returncode, 0)
        self.assert_failed(self.call(*command, *self.flags, before="ulimit -f 3000"), 1, "temporary file")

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
        many = self.file("1\n" * 5_000_000)
        command = ["cluster", many, "-t", "1", "--linkage", "leader", *self.flags]
        self.assert_refused(command, "5000000 records", "64 MiB")

    def test_labels_that_outgrow_the_limit_go_to_a_file(self) -> None:
        self.file("".join(f"{row}\n" for row in range(1000)) * 6000)
        result, peak = self.measured("cluster", "input", "-t", "1", "--keep-first")
        self.assertEqual(result.stdout.split(), [b"%d" % row for row in range(1000)])
        self.assertLess(peak, 64 << 20)

    def test_very_long_words_fit(self) -> None:
        self.file("".join(f"{row // 2:04000}\n" for row in range(20_000)))
        result, peak = self.measured("cluster", "input", "--tokens", "words", "-t", "1", "--count")
        self.assertEqual(result.stdout, b"10000\n")
        self.assertLess(peak, 64 << 20)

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

    @needs_zstd
    def test_a_zstd_window_is_within_the_limit_or_refused(self) -> None:
        command = ("cluster", "input", *SHINGLES, "--keep-first", "-o", "out")
        self.file(zstd(self.LARGE, "-1", "--long=24"))
        result, peak = self.measured(*command)
        self.assertEqual((result.returncode, (self.folder / "out").read_bytes().count(b"\n")), (0, 18_000))
        self.assertLess(peak, 64 << 20)
        result, _ = self.measured("join", "input", "input", *SHINGLES, "--threads", "2")
        self.assert_failed(result, 2, "window of 16 MiB", "each of 2 files", "--memory to 128M", "--threads")

        self.file(zstd(self.LARGE, "-1", "--long=27"))
        result, peak = self.measured(*command)
        self.assert_failed(result, 2, "input, line", "window of 128 MiB", "Raise --memory to 512M")
        self.assertLess(peak, 64 << 20)
        self.output(*command, "--memory", "512M")

    @needs_zstd
    def test_a_zstd_window_counts_only_as_far_as_it_fills(self) -> None:
        step = len(self.LARGE) // 8 + 1
        self.file(b"".join(zstd(self.LARGE[at : at + step], "-1", "--long=30") for at in range(0, 8 * step, step)))
        result, peak = self.measured("cluster", "input", *SHINGLES, "--count")
        self.assertEqual(result.stdout, b"18000\n")
        self.assertLess(peak, 64 << 20)

    def test_weights_are_within_the_limit_or_refused(self) -> None:
        def weights(count: int) -> str:
            return self.file("token,weight\n" + "".join(f"{at:06x},{1 + at % 3}\n" for at in range(count)), "weights")

        command = ("cluster", self.file(self.LARGE), "-c", "text", "--tokens", "words", "-t", "0.9", "--count")
        for mebibytes, fit, too_many in ((64, 150_000, 1_000_000), (128, 300_000, 310_000)):
            self.flags = ("--memory", f"{mebibytes}M", "--temp-dir", "temp")
            result, peak = self.measured(*command, "--weights", weights(fit))
            self.assertEqual(result.stdout, b"18000\n")
            self.assertLess(peak, mebibytes << 20)
            result, peak = self.measured(*command, "--weights", weights(too_many))
            self.assert_failed(result, 2, "weights, line", f"limit of {mebibytes} MiB", "Raise --memory")
            self.assertLess(peak, mebibytes << 20)

    def test_a_limit_on_the_address_space_gives_the_answer_or_a_cause(self) -> None:
        def capped(mebibytes: int, *arguments: str) -> subprocess.CompletedProcess[bytes]:
            return self.call(*arguments, before=f"ulimit -v {mebibytes << 10}")

        if capped(100, "--version").returncode != 0:
            self.skipTest("a sanitizer's address space does not fit under the cap")
        command = ("cluster", "input", *SHINGLES, "--count", "--threads", "2")
        self.file(self.LARGE)
        for mebibytes in (40, 70, 100, 150, 200, 300, 500):
            with self.subTest(mebibytes):
                result = capped(mebibytes, *command)
                if result.returncode == 0 or mebibytes >= 300:
                    self.assertEqual((result.returncode, result.stdout), (0, b"18000\n"), result.stderr)
                else:
                    self.assertEqual((result.returncode in (1, 2), result.stdout), (True, b""))
                    self.assertIn(b"memory", result.stderr)
        if shutil.which("zstd"):
            self.file(zstd(self.LARGE, "-1", "--long=30"))
            self.assert_failed(capped(500, *command), 2, "input, line 1", "window", "free memory", "--long")

    def test_shards_take_a_limit(self) -> None:
        self.file(self.LARGE)
        command = ("join", "input", "-c", "text", "--tokens", "words", "-t", "0.9")
        shards = [self.output(*command, "--shard", f"{k}/2", "--threads", str(k), *self.flags) for k in (1, 2)]
        self.assertEqual(self.stats(*command, "--shard", "1/2", *self.flags)["route"]["partitioners"], ["size"])
        found = [line for each in shards for line in each.splitlines()[1:]]
        self.assertEqual(sorted(found), sorted(self.output(*command).splitlines()[1:]))


if __name__ == "__main__":
    unittest.main()
