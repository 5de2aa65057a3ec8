"""Input that can be read, but perhaps not as it was meant."""

import json
import os
import subprocess
import time
import unittest

from program import PROGRAM, ProgramTest

ONE = [("1", "2", 1.0)]
NAME = ("-c", "name", "-t", "1")


class Encodings(ProgramTest):
    def test_one_name_for_two_files_that_were_saved_differently(self):
        for encoding, name in [("cp1251", "Жуков"), ("shift_jis", "東京都"), ("latin1", "Müller"), ("utf-16le", "Ærø")]:
            text = f"name\n{name}\n"
            files = [self.file(text.encode(encoding), "old"), self.file(text, "new")]
            for both in (files, files[::-1]):
                found = self.pairs(*both, *NAME, "--encoding", encoding, note="new: this is valid UTF-8")
                self.assertEqual(found, [("1", "1", 1.0)])

    def test_bytes_that_are_not_utf8_are_found_at_every_place_of_a_block(self):
        lone = [b"\x80", b"\xc3", b"\xe6\x9d", b"\xf0\x9f\x98", b"\xc3\xa9\xa9", b"\xff"]
        overlong = [b"\xc0\xaf", b"\xc1\xbf", b"\xe0\x9f\xbf", b"\xf0\x8f\xbf\xbf"]
        no_character = [b"\xed\xa0\x80", b"\xf4\x90\x80\x80", b"\xf5\x80\x80\x80"]
        for bad in lone + overlong + no_character:
            for gap in range(66):
                content = (
                    f"name\n{'é東😀' * 20}\n{'x' * gap}".encode() + bad + f"{'x' * (gap % 2)}{'ж' * 99}\n".encode()
                )
                with self.subTest(bad=bad, gap=gap):
                    self.assert_refused(["join", self.file(content), *NAME], "line 3", "UTF-8")

    def test_text_is_damaged_utf8_until_its_bad_bytes_outnumber_its_characters(self):
        for count in range(60, 130):
            start = f"name\n{('é東😀' * 50)[:count]}\n".encode()
            self.assert_refused(["join", self.file(start + b"\xe9 " * count), *NAME], "line 3", "not valid UTF-8")
            self.assertIn(b"Windows-1252", self.call("join", self.file(start + b"\xe9 " * (count + 1)), *NAME).stderr)

    def test_it_is_seen_after_megabytes_of_ascii(self):
        files = [
            self.file("name\nЖук\n".encode("cp1251"), "old"),
            self.file("name\n" + "abcdefghi\n" * 500_000 + "Жук\n"),
        ]
        self.assertEqual(self.pairs(*files, *NAME, "--encoding", "cp1251", note="UTF-8"), [("1", "500001", 1.0)])

    def test_the_name_for_one_file_is_followed(self):
        rows = self.rows("cluster", self.file("name\né\n"), *NAME, "--encoding", "latin1", "--show", note="valid UTF-8")
        self.assertEqual(rows[1][2], "Ã©")
        rows = self.rows(
            "cluster", self.file("name\n東京\n".encode("iso2022_jp")), *NAME, "--encoding", "iso-2022-jp", "--show"
        )
        self.assertEqual(rows[1][2], "東京")

    def test_a_byte_order_that_nothing_states(self):
        for width in ("16", "32"):
            for order in ("LE", "BE"):
                self.file("東京都庁舎\n東京都庁舎\n".encode(f"utf-{width}{order}"))
                found = self.pairs("input", "-t", "1", "--encoding", f"utf-{width}", note=f"UTF-{width}{order}")
                self.assertEqual(found, ONE)
                self.assertEqual(self.pairs("input", "-t", "1", "--encoding", f"utf-{width}{order}"), ONE)

    def test_a_guess_is_told_once(self):
        (self.folder / "all").mkdir()
        for name in "abc":
            self.file("name\nMüller\n".encode("cp1252"), f"all/{name}.csv")
        told = self.call("cluster", "all", *NAME).stderr.decode()
        self.assertEqual(told.count("\n"), 1)
        self.assertIn("a.csv, line 2, and 2 more files: not UTF-8", told)


class Json(ProgramTest):
    RECORDS = ({"name": "a", "more": {"x": '}"\\'}}, {"name": "a", "more": [{}]}, {"name": "b"})

    def test_an_array_of_objects_is_read_and_written_back(self):
        for indent in (None, 2):
            for encoding in ("utf-8", "utf-16"):
                self.file(json.dumps(self.RECORDS, indent=indent).encode(encoding))
                self.assertEqual(self.pairs("input", *NAME), ONE)
                kept = json.dumps(self.RECORDS[::2], indent=indent).encode(encoding)
                self.assertEqual(self.output("cluster", "input", *NAME, "--keep-first"), kept)
                self.assertEqual(json.loads(self.output("join", "input", *NAME, "--how", "anti")), [{"name": "b"}])
        self.assertEqual(self.pairs(self.file("[]"), *NAME), [])
        self.assertEqual(
            self.pairs(self.file("".join(json.dumps(each, indent=1) for each in self.RECORDS)), *NAME), ONE
        )

    def test_an_array_of_many_pieces_on_one_line(self):
        self.file(json.dumps([{"name": f"{{{at // 3}}}"} for at in range(300_000)]))
        self.assertEqual(self.output("join", "input", *NAME, "--tokens", "plain", "--count"), b"300000\n")

    def test_a_broken_array_is_refused(self):
        for text, cause in [
            ('[{"name": "a"},\n{"name": "a"}', "line 2: the file ends within the array"),
            ('[{"name": "a"} {"name": "a"}]', "expected a comma"),
            ('[{"name": "a"}, 7]', "must be a JSON object"),
            ('[{"name": "a"}]\n[{"name": "a"}]', "line 2: not valid JSON: text follows the array"),
            ('[\n{\n"name": a}]', "line 3: not valid JSON"),
        ]:
            self.assert_refused(["join", self.file(text), *NAME], cause)

    def test_what_python_writes(self):
        self.file("".join(json.dumps({"name": name, "x": float("nan")}) + "\n" for name in ("a\ud83d", "a\ufffd")))
        self.assertEqual(self.pairs("input", *NAME), ONE)

    def test_a_bare_return_ends_a_line_only_outside_an_object(self):
        for end in ("\n", "\r"):
            self.file('{"n": 1,\r"name": "a b"}' + end + '{"name": "a\rb"}' + end)
            self.assertEqual(self.pairs("input", *NAME), ONE)
            self.assertEqual(
                self.output("cluster", "input", *NAME, "--keep-first").decode(), '{"n": 1,\r"name": "a b"}' + end
            )

    def test_a_hint_names_fields_that_exist(self):
        self.assert_refused(["join", self.file('{"name": {"first": "a"}}\n'), *NAME], '"name.first"')


class Cells(ProgramTest):
    def test_markers_of_no_value(self):
        self.file("name\nNA\nNA\nNULL\nNULL\n")
        self.assertEqual(len(self.pairs("input", *NAME, note="--missing NA --missing NULL")), 2)
        self.assertEqual(
            self.pairs("input", *NAME, "--missing", "NA", "--missing", "NULL", note="no record has any text"), []
        )
        self.pairs(self.file('{"name": "#N/A"}\n' * 2), *NAME, note="--missing '#N/A'")
        self.pairs(self.file("name,zip\na,None\na,None\n"), *NAME, "--same", "zip", note="--missing None")
        self.pairs(self.file("a,NA\nb,NA\n"), "-d", ",", "-t", "1", note="--missing NA")
        self.pairs(self.file("name\nNAMIBIA\nNAMIBIA\nNA\n"), *NAME)

    def test_keys_that_nearly_agree(self):
        for one, other in [("02134", "2134"), ("2134", "2134.0"), ("LS1 4AB", "ls14ab"), ("Köln", "Koln")]:
            files = [self.file(f"name,zip\na,{key}\n", name) for key, name in ((one, "left"), (other, "right"))]
            found = self.pairs(*files, *NAME, "--same", "zip", note=f'"{one}" in left and "{other}" in right')
            self.assertEqual(found, [])
        self.pairs(self.file("name,zip\na,-1\na,1\na,1.5\na,15\na,10\n"), *NAME, "--same", "zip")

    def test_rows_with_no_key_are_counted(self):
        self.file("name,zip\na,\na,\na,1\n")
        self.assertEqual(self.pairs("input", *NAME, "--same", "zip", note="2 of 3 rows have no key"), [])

    def test_text_that_reads_the_same(self):
        alike = [
            ("ＡＢＣ　Ｔｒａｄｉｎｇ", "ABC Trading"),
            ("O’Brien’s Pub", "O'Brien's Pub"),
            ("İSTANBUL", "istanbul"),
        ]
        for one, other in alike:
            self.assertEqual(self.pairs(self.file(f"name\n{one}\n{other}\n"), *NAME), ONE)
        self.assertEqual(self.pairs(self.file("name\nÆrø\nAero\n"), *NAME, "--strip-accents"), ONE)

    def test_several_items_in_one_cell(self):
        self.file("name\nred wine;blue cheese\n Blue  cheese; red wine;\nred;wine blue;cheese\n")
        self.assertEqual(self.pairs("input", "-c", "name", "-t", "0.1", "--tokens", "split:;"), ONE)
        self.assertEqual(self.pairs(self.file("name\n甲、乙\n乙、甲\n"), *NAME, "--tokens", "split:、"), ONE)

    def test_ids_that_look_like_formulas(self):
        self.file("id,name\n-x9Qk,a\nb,a\n")
        self.assertEqual(self.pairs("input", *NAME, "--id", "id", note="--allow-formulas")[0][0], "'-x9Qk")
        self.assertEqual(self.pairs("input", *NAME, "--id", "id", "--allow-formulas")[0][0], "-x9Qk")


class Fingerprints(ProgramTest):
    FPS = "#FPS1\n#num_bits=16\n#type=Test/1 size=16\nff01\tm1\nFF03\tm2\tmore\n"

    def test_fps(self):
        self.assertEqual(self.pairs(self.file(self.FPS), "-t", "0.5"), [("m1", "m2", 0.9)])
        self.assertEqual(self.output("cluster", "input", "-t", "0.5", "--keep-first").decode(), self.FPS[:-13])
        self.assertEqual(self.pairs(self.file("0180\tm\n", "a.fps"), self.file("0 15\n"), "-t", "1"), [("m", "1", 1)])
        self.pairs(self.file("ff010203\tm1\nff030203\tm2\n"), "-t", "0.5", note="--input-format fps")
        self.assertEqual(len(self.pairs("input", "-t", "0.5", "--input-format", "fps")), 1)

    def test_broken_fps_is_refused(self):
        for old, new, cause in [
            ("ff01", "ff0100", "line 4: the fingerprint has 24 bits"),
            ("ff01", "ff0", "two hexadecimal digits"),
            ("ff01", "ffg1", "not hexadecimal"),
            ("ff01\t", "ff01 ", "no tab"),
            ("bits=16", "bits=9", "line 5: bit 9 is set"),
            ("FPS1", "FPS2", "#FPS1"),
        ]:
            self.assert_refused(["join", self.file(self.FPS.replace(old, new)), "-t", "1"], cause)

    def test_files_that_cannot_be_compared(self):
        self.file(self.FPS, "left")
        for other, cause in [
            (self.FPS.replace("bits=16", "bits=12"), "have 12"),
            (self.FPS.replace("Test", "X"), "type"),
        ]:
            self.assert_refused(["join", "left", self.file(other), "-t", "1"], cause)
            self.assert_refused(["cluster", "left", "input", "-t", "1"], cause)
        self.assert_refused(["join", "left", self.file("0101\n"), "-t", "1", "--right-input-format", "bits"], "4 bits")

    def test_bits(self):
        self.file("name\n11110000\n00001111\n")
        self.assertGreater(self.pairs("input", "-c", "name", "-t", "0", note="--input-format bits")[0][2], 0)
        self.assertEqual(self.pairs("input", "-c", "name", "-t", "0", "--input-format", "bits"), [("1", "2", 0)])
        for text, flags in [
            ("1100\n0100\n", ""),
            ("1 1 0 0\n0 1 0 0\n", ""),
            ("1.0e+00,1,0.0,0\nFalse,True,0,0\n", ""),
            (",0,1,2\n0,1,1,0\n1,0,1,0\n", ""),
            ("a,id,b\n1,1,1\n0,2,1\n", "--id id"),
            ("a,x,b\n1,7,1\n0,8,1\n", "-c a -c b"),
            ('{"fp": [1, 1, 0]}\n{"fp": "010"}\n', "-c fp"),
        ]:
            found = self.pairs(self.file(text), "-t", "0", "--input-format", "bits", *flags.split())
            self.assertEqual(found, [("1", "2", 0.5)], text)
        self.pairs(self.file("1 1 0 0\n0 1 0 0\n"), "-t", "1", note="--input-format bits")
        for text, cause in [("101\n10\n", "line 2: the fingerprint has 2 bits"), ("1,2,1\n1,0,1\n", "only 0 and 1")]:
            self.assert_refused(["join", self.file(text), "-t", "1", "--input-format", "bits"], cause)


class Process(ProgramTest):
    RESULT = b"left,right,score\n1,2,1\n"

    def setUp(self):
        super().setUp()
        self.join = ["join", self.file("name\nNA\nNA\n"), *NAME]

    def test_closed_standard_streams(self):
        for closed in ("2>&-", "<&- >&- 2>&-"):
            self.assertEqual(self.call(*self.join, "-o", "out", before=f"exec {closed}").returncode, 0)
            self.assertEqual((self.folder / "out").read_bytes(), self.RESULT)
        self.assert_failed(self.call(*self.join, before="exec >&-"), 1, "standard output")

    def test_an_open_descriptor_is_written_to(self):
        self.file("earlier\n", "log")
        self.call(*self.join, "-o", "/dev/stderr", before="exec 2>>log")
        log = (self.folder / "log").read_bytes()
        self.assertTrue(log.startswith(b"earlier\nssjoin: note") and log.endswith(self.RESULT), log)
        with open(self.folder / "gone", "w+b") as file:
            os.remove(self.folder / "gone")
            command = [PROGRAM, *self.join, "-o", f"/dev/fd/{file.fileno()}"]
            subprocess.run(command, cwd=self.folder, pass_fds=[file.fileno()], capture_output=True, check=True)
            self.assertEqual(os.pread(file.fileno(), 99, 0), self.RESULT)
        self.assertEqual(sorted(os.listdir(self.folder)), ["input", "log"])
        self.assert_failed(self.call(*self.join, "-o", "/dev/fd/3", before="exec 3<log"), 2, "cannot write /dev/fd/3")

    @unittest.skipUnless(os.geteuid() == 0, "it takes the superuser to play several users")
    def test_someone_elses_file(self):
        def replace(mode, folder_mode, groups):
            out = self.folder / self.file("old", "out")
            os.chown(out, 1001, 2000)
            out.chmod(mode)
            self.folder.chmod(folder_mode)
            with open(PROGRAM, "rb") as program:  # Its folder may be closed to others.
                command = [f"/proc/self/fd/{program.fileno()}", *self.join, "-o", "out"]
                user = {"user": 1002, "group": 1002, "extra_groups": groups, "pass_fds": [program.fileno()]}
                result = subprocess.run(command, cwd=self.folder, capture_output=True, check=False, **user)
            self.assertEqual((out.stat().st_gid, out.stat().st_mode & 0o777), (2000, mode))
            self.assertEqual(sorted(os.listdir(self.folder)), ["input", "out"])
            return result.returncode, out.read_bytes(), b"note" in result.stderr

        self.assertEqual(replace(0o660, 0o777, [2000]), (0, self.RESULT, True))
        self.assertEqual(replace(0o660, 0o1777, [2000]), (2, b"old", False))
        self.assertEqual(replace(0o646, 0o777, []), (2, b"old", False))

    def test_a_standard_input_that_does_not_block(self):
        reader, writer = os.pipe()
        os.set_blocking(reader, False)
        with subprocess.Popen([PROGRAM, "join", "-", "-t", "1"], stdin=reader, stdout=subprocess.PIPE) as child:
            time.sleep(0.2)
            os.write(writer, b"a\na\n")
            os.close(writer)
            os.close(reader)
            self.assertEqual(child.stdout.read(), self.RESULT)

    def test_hints_for_flags(self):
        self.assert_refused(
            [*self.join, "-t", "0.9"], '--threshold takes one value, but is given more than once: "1", "0.9"'
        )
        told = self.call("join", "input", "-t", "2").stderr.decode()
        self.assertTrue("--measure overlap" in told and "0.02" not in told, told)


if __name__ == "__main__":
    unittest.main()
