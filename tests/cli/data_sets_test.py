"""Data sets as they are downloaded: folders with cards, source trees, crawls, chat logs, xz and bzip2."""

import bz2
import gzip
import importlib.util
import io
import json
import lzma
import unittest
import zlib

from corpora import SHINGLES, as_json, documents, firsts, warc_record, wet_records
from program import LimitedTest, ProgramTest

TEXTS = documents(1, 40, 30)
PAIRS = [(str(row), str(row + 1), 28 / 30) for row in range(9, 40, 10)]
ONE = [("1", "2", 1)]
KEEP = (*SHINGLES, "--keep-first")


class Folders(ProgramTest):
    def test_cards_licences_and_metadata_are_left_out(self):
        self.file(as_json(TEXTS[:20]), "set/data/train.jsonl")
        self.file(as_json(TEXTS[20:]), "set/license_plates")
        self.file("", "set/readme.jsonl")
        beside = ["LICENSE-MIT", "README.md", "data/state.json", "dataset_infos.json", "load.py", "logo.png"]
        for name in beside:
            self.file(b"\0\0", f"set/{name}")
        self.assertEqual(
            self.pairs("set", *SHINGLES, note=", ".join(f"set/{name}" for name in beside) + ": left out"), PAIRS
        )
        self.output("cluster", "set", *KEEP, "-o", "out", note="--include")
        self.assertEqual(self.files_in("out"), ["_SUCCESS", "data/train.jsonl", "license_plates", "readme.jsonl"])
        self.assert_refused(["join", "set", *SHINGLES, "--include", "README.md"], "README.md", "binary")
        self.assertEqual(self.pairs(self.file("a\na\n", "only/README").split("/")[0], "-t", "1"), ONE)

    def test_include_and_exclude(self):
        names = ["a.jsonl", "data/test-0.jsonl", "data/train-0.jsonl", "data/x/train-1.jsonl", "old/train-0.jsonl"]
        for name in names:
            self.file(json.dumps({"text": name}), f"set/{name}")
        for flags, chosen in (
            ("--include train-*", [2, 3, 4]),
            ("--include data/**/train*", [2, 3]),
            ("--include data/ --exclude x --include a.*", [0, 1, 2]),
            ("--exclude old --exclude */test-?.jsonl", [0, 2, 3]),
        ):
            rows = self.rows("cluster", "set", "-c", "text", "-t", "1", "--show", *flags.split())[1:]
            self.assertEqual([row[2] for row in rows], [names[each] for each in chosen], flags)
        two = ("set", "set", "-c", "text", "-t", "0", "--include", "train-*", "--right-include", "test-*")
        self.assertEqual(len(self.pairs(*two)), 3)
        self.assert_refused(["join", "set", "-t", "1", "--include", "*.csv"], "no files that --include")

    def test_inputs_in_an_order_that_matters(self):
        old, new = b'{"text": "a", "age": 9}\n', b'{"text": "a"}\n'
        files = self.file(old, "z_old.jsonl"), self.file(new, "a_new.jsonl")
        self.assertEqual(self.output("cluster", *files, *KEEP, note="--in-order"), new)
        self.assertEqual(self.output("cluster", *files, *KEEP, "--in-order"), old)
        self.assertEqual(self.output("cluster", *files[::-1], *KEEP), new)

    def test_several_inputs_into_one_file(self):
        files = self.file(as_json(TEXTS[:9]), "a.jsonl"), self.file(as_json(TEXTS[9:]), "b.jsonl"), self.file("", "c")
        self.output("cluster", *files, *KEEP, "-o", "all.jsonl.gz")
        self.assertEqual(gzip.decompress(self.read("all.jsonl.gz")), as_json(firsts(TEXTS)))
        self.output("cluster", *files, *KEEP, "-o", "folder.jsonl/")
        self.assertIn("a.jsonl", self.files_in("folder.jsonl"))
        self.assert_refused(["cluster", *files, self.file("text\nx\n", "d.csv"), *KEEP], "d.csv: its format differs")
        self.assert_refused(["cluster", *files, *KEEP, "-o", "all.parquet"], "as it is, which is JSON")

    def test_a_second_run_names_what_the_first_has_left(self):
        files = [self.file(f"{name}\n", name) for name in "abc"]
        self.output("cluster", *files, "-t", "1", "--keep-first", "-o", "out", "--removed", "out/removed")
        again = ("cluster", *files[:2], "-t", "1", "--keep-first", "-o", "out", "--removed", "out/removed")
        self.output(*again, note="_SUCCESS does not list: c\n")
        self.assertEqual(json.loads(self.read("out/_SUCCESS")), {"files": 2, "records": 2, "names": ["a", "b"]})

    def test_no_link_leads_a_file_out_of_the_folder(self):
        self.file("a\n", "in/sub/a")
        for name in ("out1", "out2/sub", "elsewhere"):
            (self.folder / name).mkdir(parents=True)
        (self.folder / "out1/sub").symlink_to("../elsewhere")
        (self.folder / "out2/sub/a").symlink_to("../../elsewhere/new")
        for out in ("out1", "out2"):
            self.assert_refused(["cluster", "in", "-t", "1", "--keep-first", "-o", out], "leads out of that folder")
        self.assertEqual(self.files_in("elsewhere"), [])

    def test_a_pointer_of_git_lfs_is_no_data(self):
        self.file("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n", "a.parquet")
        self.assert_refused(["join", "a.parquet", *SHINGLES], "a.parquet", "git lfs pull")


class WholeFiles(LimitedTest):
    CODE = "int {}(void) {{\n  return 1 + 2 + 3\n}}\n"
    FILES = ("--input-format", "files", "--tokens", "words", "-t", "1")

    def test_a_source_tree(self):
        for name, function in (("a.c", "f"), ("b.c", "g"), ("lib/c.c", "f"), ("README.md", "h")):
            self.file(self.CODE.format(function), f"src/{name}")
        self.output("cluster", "src", "-t", "1", "--keep-first", "-o", "cut", note="--input-format files")
        self.file(self.CODE.format("g").encode("utf-16"), "src/wide.c")
        self.file(gzip.compress(self.CODE.format("i").encode()), "src/packed.c.gz")
        self.file(b"\x7fELF\0\0\1", "src/a.out")
        self.file(bytes(range(256)) * 400, "src/lib/large.bin")
        self.file("", "src/empty")
        (self.folder / "src/lib/c.c").chmod(0o755)
        told = "src/a.out, src/lib/large.bin: 2 binary files are left out"
        self.assertEqual(
            self.pairs("src", *self.FILES, note=told), [("src/a.c", "src/lib/c.c", 1), ("src/b.c", "src/wide.c", 1)]
        )
        self.output("cluster", "src", *self.FILES, "--keep", "last", "-o", "out", note=told)
        kept = ["README.md", "empty", "lib/c.c", "packed.c.gz", "wide.c"]
        self.assertEqual(json.loads(self.read("out/_SUCCESS"))["names"], kept)
        self.assertEqual(self.files_in("out"), sorted(["_SUCCESS", *kept]))
        for name in kept:
            self.assertEqual(self.read(f"out/{name}"), self.read(f"src/{name}"))
            self.assertEqual((self.folder / "out" / name).stat().st_mode & 0o100 != 0, name == "lib/c.c")

    def test_many_files_count_against_the_limit(self):
        for number in range(6000):
            self.file(f"{number // 2}", f"src/{number}")
        self.assert_refused(["cluster", "src", *self.FILES, "--memory", "64M"], "6000 files", "Raise --memory to 65M")
        self.flags = ("--memory", "65M")
        result, peak = self.measured("cluster", "src", *self.FILES, "--count")
        self.assertEqual(result.stdout, b"3000\n")
        self.assertLess(peak, 65 << 20)

    def test_files_against_the_records_of_a_table(self):
        self.file("Müller\nand sons\n".encode("cp1252"), "docs/a.txt")
        table = self.file("text\nother\nMüller and sons\n")
        found = self.pairs(table, "docs", "-c", "text", "--right-input-format", "files", "-t", "1", note="Windows-1252")
        self.assertEqual(found, [("2", "docs/a.txt", 1)])

    def test_what_cannot_work_is_refused(self):
        self.file("a", "src/a")
        self.assert_refused(["cluster", "src", *self.FILES, "--keep-first"], "to a folder")
        self.assert_refused(["cluster", "src", *self.FILES, "-c", "text"], "takes no --column")
        self.assert_refused(["cluster", "src", *self.FILES, "--encoding", "nonsense"], "--encoding")
        self.file(gzip.compress(b"text" * 99)[:-9], "src/cut.gz")
        self.assert_refused(["cluster", "src", *self.FILES], "src/cut.gz", "cut off")


def gzip_members(data):
    members = []
    while data:
        member = zlib.decompressobj(wbits=31)
        members.append(member.decompress(data))
        data = member.unused_data
    return members


class Wet(ProgramTest):
    RECORDS = wet_records(TEXTS)
    KEPT = [RECORDS[0], *firsts(RECORDS[1:])]

    def test_pages_are_records_with_three_columns(self):
        self.assertEqual(self.pairs(self.file(b"".join(self.RECORDS)), *SHINGLES[2:]), PAIRS)
        rows = self.rows("join", "input", *SHINGLES, "--id", "url", "--add", "id")
        self.assertEqual(
            rows[1][:2] + rows[1][3:], ["http://example.com/8", "http://example.com/9", "<urn:page:8>", "<urn:page:9>"]
        )
        self.assert_refused(["join", "input", "-c", "body", "-t", "1"], '"text", "url", "id"')

    def test_a_page_may_hold_what_looks_like_a_record(self):
        page = "é\r\n\r\n" + self.RECORDS[1].decode() + "\0"
        folded = (
            b"WARC/1.1\r\nwarc-type:conversion\r\nWARC-Target-URI:\r\n <../../up>\r\ncontent-length: 0\r\n\r\n\r\n\r\n"
        )
        self.file(b"".join(wet_records([page, page])) + folded)
        rows = self.rows("cluster", "input", "--input-format", "wet", "-t", "1", "--id", "url")
        self.assertEqual([row[1] for row in rows[1:]], ["http://example.com/0", "http://example.com/0", "../../up"])

    def test_records_are_written_back_whole(self):
        self.assertEqual(self.output("cluster", self.file(b"".join(self.RECORDS)), *KEEP), b"".join(self.KEPT))
        self.assertEqual(self.output("cluster", "-", *KEEP, stdin=self.read("input")), b"".join(self.KEPT))
        self.file(b"".join(map(gzip.compress, self.RECORDS)), "crawl/a.warc.wet.gz")
        self.output("cluster", "crawl", *KEEP, "-o", "out")
        self.assertEqual(gzip_members(self.read("out/a.warc.wet.gz")), self.KEPT)

    @unittest.skipUnless(importlib.util.find_spec("warcio"), "there is no warcio")
    def test_warcio_writes_what_is_read_and_reads_what_is_written(self):
        import warcio

        with open(self.folder / "a.wet.gz", "wb") as file:
            writer = warcio.WARCWriter(file)
            writer.write_record(writer.create_warcinfo_record("a.wet.gz", {"software": "a test"}))
            for at, text in enumerate(TEXTS):
                content = {"payload": io.BytesIO(text.encode()), "warc_content_type": "text/plain"}
                writer.write_record(
                    writer.create_warc_record(f"http://example.com/{at}", "conversion", length=len(text), **content)
                )
        self.output("cluster", "a.wet.gz", *KEEP, "-o", "b.wet.gz")
        records = warcio.ArchiveIterator(io.BytesIO(self.read("b.wet.gz")), check_digests="raise")
        self.assertEqual([each.content_stream().read().decode() for each in records][1:], firsts(TEXTS))

    def test_damage_is_refused(self):
        first, page = self.RECORDS[:2]
        for content, cause in (
            *((first + page[:size], "record 2: the file ends within the record") for size in (3, 40, -9, -1)),
            (first + page.replace(b"Length: 209", b"Length: 200") + page, "record 2: no blank line follows"),
            (first + page.replace(b"Length: 209", b"Length: -1"), "must be a whole number"),
            (first + page.replace(b"Length: 209", b"Length: 99999999999"), "longer than the limit"),
            (first + b"junk" + page, "record 2: the record does not start with WARC/"),
            (first + warc_record("conversion", b"caf\xe9"), "not valid UTF-8"),
            (first + warc_record("response", b"HTTP/1.1 200 OK"), "Use the crawl's WET files"),
            (gzip.compress(first + page)[:-9], "gzip data ends early"),
        ):
            self.assert_refused(
                ["cluster", self.file(content, "a.wet"), *KEEP, "-o", "out"], "a.wet, WARC record", cause
            )
        self.assertEqual(self.files_in("."), ["a.wet"])


class Compression(LimitedTest):
    def test_xz_and_bzip2(self):
        whole = as_json(TEXTS)
        for codec, extension, name in ((lzma, "xz", "xz"), (bz2, "bz2", "bzip2")):
            streams = codec.compress(b"") + codec.compress(whole[:99]) + bytes(4) + codec.compress(whole[99:])
            self.assertEqual(self.pairs(self.file(streams, f"in/a.{extension}"), *SHINGLES), PAIRS)
            self.output("cluster", "in", *KEEP, "-o", extension, "--include", f"*.{extension}")
            self.assertEqual(codec.decompress(self.read(f"{extension}/a.{extension}")), as_json(firsts(TEXTS)))
            sound = codec.compress(whole)
            for content, cause in (
                (sound[:-9], "ends early"),
                (sound[:8], "ends early"),
                (sound[:999] + bytes(9) + sound[1008:], "is damaged"),
                (sound + b"other bytes follow", "is damaged"),
            ):
                self.assert_refused(
                    ["cluster", self.file(content), *KEEP, "-o", "out"], "input, line", f"{name} data {cause}"
                )
            self.assertFalse((self.folder / "out").exists())
        self.assertEqual(self.pairs(self.file("BZh9 a\nBZh9 a\n"), "-t", "1"), ONE)

    def test_what_unpacks_to_too_much_is_refused_within_the_limit(self):
        endless = [codec.compress(b"a" * 2**22) * 200 for codec in (lzma, bz2)]
        wide = lzma.compress(
            (b"a" * 9999 + b"\n") * 4000, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 2**26}]
        )
        for content, flags, cause in (
            (endless[0], (), "longer than the limit"),
            (endless[1], (), "longer than the limit"),
            (endless[0], ("--input-format", "files"), "longer than the limit"),
            (wide, ("--tokens", "words"), "a window of 64 MiB"),
        ):
            result, peak = self.measured("join", self.file(content), "-t", "1", "--count", *flags)
            self.assert_failed(result, 2, "input", cause)
            self.assertLess(peak, 64 << 20)

    def test_the_name_of_the_output_chooses_its_form(self):
        command = ("join", self.file('name\n"a, b"\n"a, b"\n'), "-c", "name", "-t", "1")
        for name, unpack, content in (
            ("out.xz", lzma.decompress, b"left,right,score\n1,2,1\n"),
            ("out.jsonl.bz2", bz2.decompress, b'{"left":1,"right":2,"score":1}\n'),
            ("out.TSV", bytes, b"left\tright\tscore\n1\t2\t1\n"),
        ):
            self.output(*command, "-o", name)
            self.assertEqual(unpack(self.read(name)), content)
        self.output(*command, "-o", "out.jsonl", "--format", "tsv", "--show")
        self.assertEqual(self.read("out.jsonl").splitlines()[1], b"1\t2\t1\ta, b\ta, b")


class Cells(ProgramTest):
    def chats(self, *chats):
        rows = ({"messages": [{"content": content, "role": role} for role, content in chat]} for chat in chats)
        return self.file("".join(json.dumps(row) + "\n" for row in rows))

    def test_chat_logs(self):
        question = "who wrote the blue book"
        parts = [
            {"type": "text", "text": "who wrote"},
            {"type": "image_url"},
            {"type": "text", "text": "the blue book"},
        ]
        for text in (question, "who knows"):
            self.chats([("user", text)], [("user", text + "?")])
            self.assertEqual(self.pairs("input", "-c", "messages.content", "-t", "0.1", note="--tokens"), [])
        self.chats([("user", question)], [("user", parts)])
        self.assertEqual(self.pairs("input", "-c", "messages.content", "-t", "1", "--tokens", "plain"), ONE)
        self.chats([("system", 'a "]'), ("user", parts), ("assistant", None), ("user", "é")], [("user", "b")], [])
        for path, texts in (
            ("messages[0].content", ['a "]', "b", ""]),
            ("messages[1].content", [question, "", ""]),
            ("messages[-1].content", ["é", "b", ""]),
            ("messages[role=user].content", [question + " é", "b", ""]),
            ("messages[role=user].content[type=text].text", [question, "", ""]),
        ):
            rows = self.rows("cluster", "input", "-c", path, "-t", "1", "--show")
            self.assertEqual([row[2] for row in rows[1:]], texts, path)
        self.assert_refused(["join", "input", "-c", "messages[0]", "-t", "1"], "holds an object")
        self.assert_refused(["join", "input", "-c", "turns[0].content", "-t", "1"], "no line has the field")
        self.assertEqual(self.pairs(self.file('{"a[0]": "x"}\n' * 2), "-c", "a[0]", "-t", "1"), ONE)

    def test_fingerprints_in_cells(self):
        flags = ("-c", "fp", "-t", "0")
        self.file("fp\n/wD/AP8A/wA=\nAP8A/wD/AP8=\n")
        self.pairs("input", *flags, note="base64 into hexadecimal")
        self.file("fp\nff00ff00ff00ff00\n00ff00ff00ff00ff\n")
        self.assertEqual(self.pairs("input", *flags, note="--input-format hex"), ONE)
        self.assertEqual(self.pairs("input", *flags, "--input-format", "hex"), [("1", "2", 0)])
        self.file('{"fp": "0x0180"}\n{"fp": null}\n')
        fps = self.file("#FPS1\n#num_bits=16\n0180\tm\n", "a.fps")
        self.assertEqual(
            self.pairs("input", fps, "-c", "fp", "-t", "1", "--input-format", "hex", "--right-input-format", "fps"),
            [("1", "m", 1)],
        )
        for text, cause in (
            ("ff\n東f\n", 'line 2: the fingerprint holds "東"'),
            ("ff\nff00\n", "line 2: the fingerprint has 16 bits"),
        ):
            self.assert_refused(["join", self.file(text), "-t", "1", "--input-format", "hex"], cause)

    def test_a_list_in_a_cell(self):
        self.file('ids\n"[12, 99, 305]"\n"[305, 12, 99]"\n')
        self.assertEqual(self.pairs("input", "-c", "ids", "-t", "1", note="add --tokens words"), [])
        self.assertEqual(self.pairs("input", "-c", "ids", "-t", "1", "--tokens", "words"), ONE)

    def test_records_with_no_tokens_are_counted(self):
        self.file("!!!\n!!!\n\n" + "-" * 99 + "é\n")
        self.assertEqual(
            self.pairs("input", "-t", "1", "--tokens", "words", note="2 records have text but no letter"), []
        )

    def test_items_in_several_columns(self):
        self.file("a,b\nx;y,z;w\nz;w,x;y\n")
        self.assertEqual(self.pairs("input", "-c", "a", "-c", "b", "-d", ",", "--tokens", "split:;", "-t", "1"), ONE)

    def test_numbers_in_arrays_go_by_their_value(self):
        self.file(
            '{"a": [1, 20, 0, 0.5]}\n{"a": [1.0, 2e1, -0.0, 50E-2]}\n{"a": ["1.0", 2, 1e-99, 0.50000000000000001]}\n'
        )
        self.assertEqual(self.pairs("input", "-c", "a", "-t", "0.01"), ONE)

    def test_encodings_go_by_the_names_that_python_has(self):
        for encoding, text in (
            ("latin-1", "é"),
            ("iso8859_15", "€"),
            ("euc_jp", "東"),
            ("mac_roman", "é"),
            ("shift_jis", "表\\~"),
        ):
            files = self.file(text.encode(encoding)), self.file(text, "utf8")
            self.assertEqual(
                self.pairs(*files, "-t", "1", "--encoding", encoding, "--right-encoding", "utf_8"), [("1", "1", 1)]
            )


if __name__ == "__main__":
    unittest.main()
