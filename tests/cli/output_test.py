"""What is written, where, and how a run ends."""

from __future__ import annotations

import gzip
import itertools
import json
import os
import pty
import re
import resource
import shutil
import signal
import subprocess
import time
import unittest

from corpora import unfinished_files
from program import PROGRAM, ProgramTest

TWINS = b"left,right,score\n1,2,1\n"
ENDLESS = "1 2\n" * 300_000  # 45 billion pairs
MEMORY_CAP = "ulimit -v 500000"


class Cells(ProgramTest):
    def shown(self, text: str, *flags: str) -> list[str]:
        self.file(json.dumps({"name": text}))
        command = ("join", "input", "input", "-c", "name", "--id", "name", "-t", "0", "--show", *flags)
        return self.rows(*command, note=None)[1]

    def test_show(self) -> None:
        self.file('a "b" c, d e f\n\nf e d c, "b" a\n')
        self.assertEqual(
            self.output("join", "input", "-t", "1", "--show"),
            b'left,right,score,left_text,right_text\n1,3,1,"a ""b"" c, d e f","f e d c, ""b"" a"\n',
        )
        self.assertEqual(
            self.output("join", "input", "-t", "1", "--format", "jsonl"), b'{"left":1,"right":3,"score":1}\n'
        )

    def test_formulas_get_an_apostrophe(self) -> None:
        for text in ("=1+1", "+A1", "-2+3", "@SUM(A1)", "-inf", "-1e", '=HYPERLINK("a","b")'):
            self.assertEqual(self.shown(text), ["'" + text, "'" + text, "1", "'" + text, "'" + text])
            self.assertEqual(self.shown(text, "--allow-formulas")[3], text)
        for text in (" =1", "\tx", "\rx"):
            self.assertEqual(self.shown(text)[3], "'" + text)
        for text in ("-5", "+3.25", "-.5e-3", "a=b"):
            self.assertEqual(self.shown(text)[3], text)

    def test_many_threads_keep_the_order(self) -> None:
        expected = "".join(f"{left},{right},1\n" for left, right in itertools.combinations(range(1, 601), 2))
        command = ("join", self.file("1\n" * 600), "-t", "1", "--threads", "7")
        self.assertTrue(self.output(*command).decode() == "left,right,score\n" + expected)
        header, *lines = self.output(*command, "--unordered").decode().splitlines()
        self.assertTrue(header == "left,right,score" and sorted(lines) == sorted(expected.splitlines()))


class Files(ProgramTest):
    def assert_untouched(self) -> None:
        self.assertEqual(sorted(os.listdir(self.folder)), ["input", "out"])
        self.assertEqual((self.folder / "out").read_text(), "old")

    def start(self, *flags: str, stderr: int = subprocess.PIPE) -> subprocess.Popen[bytes]:
        process = subprocess.Popen(
            [PROGRAM, "join", self.file(ENDLESS), "-t", "1", *flags],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env={**os.environ, "TERM": "xterm"},
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def test_a_file_is_replaced_and_keeps_its_mode_and_links(self) -> None:
        out = self.folder / self.file("old", "out")
        out.chmod(0o600)
        (self.folder / "link").symlink_to("out")
        self.assertEqual(self.output("join", self.file("1\n1\n"), "-t", "1", "-o", "link"), b"")
        self.assertEqual((out.read_bytes(), out.stat().st_mode & 0o777), (TWINS, 0o600))
        self.assertEqual(self.output("join", "input", "-t", "1", "-o", "/dev/stdout"), TWINS)
        self.output("join", "input", "-t", "1", "-o", "out.gz")
        self.assertEqual(gzip.decompress((self.folder / "out.gz").read_bytes()), TWINS)

    def test_a_failure_leaves_the_old_file(self) -> None:
        flags = ("-t", "1", "-o", self.file("old", "out"))
        self.assert_refused(["join", self.file(b"\0\0"), *flags], "binary")
        self.assert_refused(["join", "out", *flags], "is an input")
        self.assert_refused(["join", "input", "-t", "1", "-o", "absent/out"], "absent/out")
        for order in ([], ["--unordered"]):
            result = self.call("join", self.file("1\n" * 600), *flags, *order, "--threads", "7", before="ulimit -f 300")
            self.assert_failed(result, 1, "cannot write out")
        self.assert_untouched()

    def test_a_full_disk(self) -> None:
        result = self.call("join", self.file("1\n1\n"), "-t", "1", before="exec >/dev/full")
        self.assert_failed(result, 1, "No space left")

    def test_an_interrupt_leaves_the_old_file(self) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would pass on that it is ignored.
        process = self.start("--unordered", "-o", self.file("old", "out"))
        while process.poll() is None and not any(unfinished_files(self.folder, [process.pid]).values()):
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(timeout=20), -signal.SIGINT)
        self.assert_untouched()

    def test_nothing_stays_after_a_kill(self) -> None:
        try:
            os.close(os.open(self.folder, os.O_TMPFILE | os.O_WRONLY))
        except OSError:
            self.skipTest("this file system has no files without a name")
        process = self.start("--unordered", "-o", self.file("old", "out"))
        while process.poll() is None and not any(unfinished_files(self.folder, [process.pid]).values()):
            time.sleep(0.005)
        process.kill()
        self.assertEqual(process.wait(timeout=20), -signal.SIGKILL)
        self.assert_untouched()

    def test_a_bus_error_from_elsewhere_is_not_blamed_on_the_input(self) -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        process = self.start("--unordered")
        process.stdout.read(1)
        process.send_signal(signal.SIGBUS)
        self.assertEqual((process.communicate(timeout=20)[1], process.returncode), (b"", -signal.SIGBUS))

    def test_a_closed_pipe_ends_quietly(self) -> None:
        for before in (":", "trap '' PIPE"):
            script = f'{before}; "$0" join {self.file(ENDLESS)} -t 1 --unordered | head -n 1'
            result = subprocess.run(
                ["bash", "-c", script, PROGRAM], cwd=self.folder, capture_output=True, timeout=60, check=True
            )
            self.assertEqual((result.stdout, result.stderr), (b"left,right,score\n", b""))

    def test_progress_is_drawn_on_a_terminal(self) -> None:
        terminal, line = pty.openpty()
        self.addCleanup(os.close, terminal)
        self.start("--unordered", "-o", "/dev/null", "--shard", "1/20", stderr=line)
        os.close(line)
        self.assertRegex(os.read(terminal, 200), rb"\[[#-]+\] +\d+%  \d+:\d\d:\d\d left")


@unittest.skipUnless(
    shutil.which("strace") and subprocess.run(["strace", "true"], capture_output=True, check=False).returncode == 0,
    "strace cannot run",
)
class Crashes(ProgramTest):
    def traced(self, *arguments: str, fault: str = "") -> subprocess.CompletedProcess[bytes]:
        trace = "strace -f -y -o trace -e trace=fsync,syncfs,/^rename,/^unlink"
        # A sanitizer cannot look for leaks in a traced process.
        return self.call(*arguments, before=f'export ASAN_OPTIONS=detect_leaks=0; set -- {trace} {fault} "$@"')

    def steps(self, *arguments: str) -> list[str]:
        """The calls that the order on the disk depends on, each with the last name that it is given."""
        self.assertEqual(self.traced(*arguments, "-t", "1", "--threads", "1").returncode, 0)
        trace = re.sub(r"\.ssjoin-[\d-]+\.part|#\d+( \(deleted\))?", "new", (self.folder / "trace").read_text())
        calls = re.findall(r'(fsync|syncfs|rename|unlink)\w*\(.*[/"](\w+)[>"].*= 0', trace)
        return [" ".join(call) for call in calls if call != ("unlink", "new")]

    def test_a_file_is_flushed_before_it_is_renamed_and_its_folder_after(self) -> None:
        (self.folder / "in").mkdir()
        name = self.file("1\n1\n", "in/sets")
        steps = self.steps("cluster", name, "--keep-first", "-o", name)
        self.assertEqual(steps, ["fsync new", "rename sets", "fsync in"])

    def test_a_marker_is_on_the_disk_only_with_its_files(self) -> None:
        command = ("cluster", self.file("1\n", "a"), self.file("1\n", "b"), "--keep-first", "-o", "out")
        self.steps(*command)
        files, marker = ["rename a", "rename b", "syncfs out"], ["fsync new", "rename _SUCCESS", "fsync out"]
        self.assertEqual(self.steps(*command), ["unlink _SUCCESS", "fsync out", *files, *marker])

    def test_a_flush_that_fails_leaves_the_old_file(self) -> None:
        command = ("join", self.file("1\n1\n"), "-t", "1", "-o", self.file("old", "out"))
        self.assert_failed(self.traced(*command, fault="-e inject=fsync:error=EIO"), 1, "cannot write out")
        self.assertEqual(sorted(os.listdir(self.folder)), ["input", "out", "trace"])
        self.assertEqual((self.folder / "out").read_text(), "old")
        self.assertEqual(self.traced(*command, fault="-e inject=fsync:error=EINVAL").returncode, 0)
        self.assertEqual((self.folder / "out").read_bytes(), TWINS)


class Limits(ProgramTest):
    def capped(self, *arguments: str, source: str = "") -> subprocess.CompletedProcess[bytes]:
        if self.call("--version", before=MEMORY_CAP).returncode != 0:
            self.skipTest("a sanitizer's address space does not fit under the cap")
        before = MEMORY_CAP + (f"; exec < <({source} 2>/dev/null)" if source else "")
        return self.call("join", *arguments, "-t", "1", "--threads", "2", before=before)

    def test_more_pairs_than_the_address_space_holds(self) -> None:
        self.file("1 2\n" * 8000)
        in_order = self.capped("input", "-o", "/dev/null", "--stats")
        self.assertEqual((in_order.returncode, json.loads(in_order.stderr)["route"]["exchange"]), (0, "files"))
        streamed = self.capped("input", "--unordered", "-o", "/dev/null", "--stats")
        self.assertEqual((streamed.returncode, json.loads(streamed.stderr)["pairs"]), (0, 31_996_000))

    def test_an_endless_record(self) -> None:
        self.assert_failed(self.capped("-", source="echo a; cat /dev/zero"), 2, "standard input, line 2", "128 MiB")
        self.file(gzip.compress(b"a" * 2**20) * 4000)
        self.assert_failed(self.capped("input"), 2, "input, line 1", "128 MiB")
        self.file(gzip.compress(b'name\n"') + gzip.compress((b"a" * 1023 + b"\n") * 1024) * 129 + gzip.compress(b'"\n'))
        self.assert_failed(self.capped("input", "--column", "name"), 2, "input, line 2", "128 MiB")

    def test_too_many_cells(self) -> None:
        self.assert_failed(self.capped(self.file("a,b\n" + "," * 30_000_000), "-c", "a"), 2, "line 2", "4194304 cells")

    def test_deep_json(self) -> None:
        self.file('{"name":' + "[" * 999 + "]" * 999 + "}")
        self.assertEqual(self.capped("input", "--column", "name").returncode, 0)
        self.file('{"name":' + "[" * 10_000_000)
        self.assert_failed(self.capped("input", "--column", "name"), 2, "input, line 1", "limit of 1000")


if __name__ == "__main__":
    unittest.main()
