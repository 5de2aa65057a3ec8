"""Parquet and Arrow IPC, as pyarrow, Polars and DuckDB write and read them."""

import datetime
import decimal
import importlib.util
import json
import random
import shutil
import subprocess
import unittest

import pyarrow as pa
import pyarrow.parquet as pq
from corpora import SHINGLES, documents, firsts
from program import PROGRAM, LimitedTest, ProgramTest

TEXTS = documents(1, 60, 30)
PAIRS = [(str(row), str(row + 1), 28 / 30) for row in range(9, 60, 10)]
KEPT = firsts(list(range(60)))
KEEP = (*SHINGLES, "--keep-first")


def column(values, kind=None):
    """The values over and over, with nulls among them."""
    return pa.array([[*values, None][row % (len(values) + 1)] for row in range(len(TEXTS))], kind)


EVERY_TYPE = pa.table(
    {
        "text": TEXTS,
        "small": column([-1, 127], pa.int8()),
        "large": column([2**64 - 1, 0], pa.uint64()),
        "real": column([0.1, -2.0], pa.float32()),
        "flag": column([True, False]),
        "price": column([decimal.Decimal("-0.05"), decimal.Decimal("12.50")], pa.decimal128(9, 2)),
        "day": column([datetime.date(1969, 12, 31), datetime.date(2024, 2, 29)]),
        "moment": column([-500, 86_400_000], pa.timestamp("ms", "UTC")),
        "kind": column(["=a", ""]).dictionary_encode(),
        "view": column(["longer than twelve bytes", "é"], pa.string_view()),
        "bytes": column([b"\xff\xfe\0", b"ok"], pa.large_binary()),
        "uuid": column([b"\xff\1", b"ab"], pa.binary(2)),
        "tags": column([["a", None], []], pa.large_list(pa.string())),
        "meta": column([{"url": "u", "sizes": [[1], [2, 3]]}, {"url": None, "sizes": None}]),
        "map": column([[("k", 1.5)], []], pa.map_(pa.string(), pa.float64())),
        "nothing": column([]),
    },
    metadata={"huggingface": '{"info": {}}'},
)


def rows_of(table, rows):
    everything = table.to_pylist()
    return [everything[row] for row in rows]


class ColumnarTest(ProgramTest):
    def parquet(self, table, name="input", **options):
        pq.write_table(pa.table(table), self.folder / self.file("", name), **options)
        return name

    def ipc(self, table, name="input", start=pa.ipc.new_file, compression=None):
        options = pa.ipc.IpcWriteOptions(compression=compression)
        with start(self.folder / self.file("", name), table.schema, options=options) as writer:
            writer.write_table(table, max_chunksize=25)
        return name

    def shown(self, path, *flags):
        return [
            row[2]
            for row in self.rows(
                "cluster", "input", "-c", path, "-t", "1", "--show", "--allow-formulas", "--tokens", "plain", *flags
            )[1:]
        ]


class Reading(ColumnarTest):
    def test_strings_of_every_kind(self):
        kinds = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.binary_view())
        for texts in (*(pa.array(TEXTS, kind) for kind in kinds), pa.array(TEXTS).dictionary_encode()):
            table = pa.table({"n": range(60), "text": texts})
            for name in (
                self.parquet(table, row_group_size=9),
                self.ipc(table, "file"),
                self.ipc(table, "stream", pa.ipc.new_stream, "lz4"),
            ):
                self.assertEqual(self.pairs(name, *SHINGLES, "--threads", "3"), PAIRS, (texts.type, name))
        runs = pa.RunEndEncodedArray.from_arrays([2, 3], ["a", "b"])
        self.assertEqual(self.pairs(self.ipc(pa.table({"text": runs})), *SHINGLES), [("1", "2", 1)])

    def test_single_values_are_spelled_as_text(self):
        self.parquet(EVERY_TYPE.slice(0, 3))
        _, *rows = self.rows("cluster", "input", *SHINGLES, "--add-all", "--allow-formulas")
        spelled = [list(cells) for cells in zip(*rows)][3:]
        self.assertEqual(
            spelled,
            [
                ["-1", "127", ""],
                ["18446744073709551615", "0", ""],
                ["0.1", "-2", ""],
                ["true", "false", ""],
                ["-0.05", "12.50", ""],
                ["1969-12-31", "2024-02-29", ""],
                ["1969-12-31 23:59:59.5+00:00", "1970-01-02 00:00:00+00:00", ""],
                ["=a", "", ""],
                ["longer than twelve bytes", "é", ""],
                ["fffe00", "ok", ""],
                ["ff01", "6162", ""],
                ['["a",null]', "[]", ""],
                ['{"url":"u","sizes":[[1],[2,3]]}', '{"url":null,"sizes":null}', ""],
                ['[{"key":"k","value":1.5}]', "[]", ""],
                ["", "", ""],
            ],
        )

    def test_lists_and_nested_fields_are_read_as_in_json(self):
        chat = [{"role": "user", "content": [{"type": "text", "text": "a b"}, {"type": "image", "text": None}]}]
        rows = [
            {"Meta": {"a": {"b": "x"}, "n": 1}, "ids": [1.0, 2.5], "a.b": "y", "messages": chat * 2},
            {"Meta": None, "ids": None, "a.b": None, "messages": None},
            {
                "Meta": {"a": None, "n": 2},
                "ids": [None, 2.5],
                "a.b": "z",
                "messages": [{"role": "tool", "content": None}],
            },
        ]
        paths = (
            "Meta.a.b",
            "ids",
            "ids[-1]",
            "a.b",
            "messages.role",
            "messages.content",
            "messages[role=user].content",
        )
        self.file("".join(json.dumps(row) + "\n" for row in rows))
        expected = [self.shown(path, "--id", "a.b", "--missing", "tool") for path in paths]
        self.assertEqual([each[0] for each in expected], ["x", "1,2.5", "2.5", "y", "user,user", "a b,a b", "a b a b"])
        for write in (self.parquet, self.ipc):
            write(pa.Table.from_pylist(rows))
            self.assertEqual([self.shown(path, "--id", "a.b", "--missing", "tool") for path in paths], expected)
            self.assertEqual(self.pairs("input", "-c", "ids", "-t", "0.5", "--id", "meta.n"), [("1", "2", 0.5)])
            for flags, cause in (
                ((), 'The columns are "Meta", "ids"'),
                (("-c", "other"), 'no column "other"'),
                (("-c", "Meta"), 'Choose one of their fields: "Meta.a", "Meta.n"'),
                (("-c", "Meta.c"), 'The fields there are "a", "n"'),
                (("-c", "a.b", "--same", "ids"), "holds lists"),
            ):
                self.assert_refused(["join", "input", "-t", "1", *flags], "input: ", cause)

    def test_keys_and_fingerprints(self):
        table = {"fp": [b"\xff\1", b"\xff\3", b"\xff\1"], "bits": [[True, True], [False, True], None], "k": [7, 7, 8]}
        flags = (self.parquet(table), "-t", "0.5", "--same", "k", "-c")
        self.assertEqual(self.pairs(*flags, "fp", "--input-format", "hex"), [("1", "2", 0.9)])
        self.assertEqual(self.pairs(*flags, "bits", "--input-format", "bits"), [("1", "2", 0.5)])
        self.assert_refused(["join", *flags, "fp"], "input, row 1", "--input-format hex")
        self.pairs(
            self.parquet(table, row_group_size=1),
            "-c",
            "bits",
            "-t",
            "1",
            "--id",
            "k",
            "--tokens",
            "plain",
            note='row 2: the id "7"',
        )

    def test_only_the_columns_that_are_needed_are_read(self):
        self.parquet({"meta": [{"text": text, "other": text} for text in TEXTS], "more": TEXTS}, compression="zstd")
        content = bytearray(self.read("input"))
        for number in (1, 2):
            chunk = pq.read_metadata(self.folder / "input").row_group(0).column(number)
            content[chunk.dictionary_page_offset : chunk.dictionary_page_offset + 99] = bytes(99)
        self.assertEqual(self.pairs(self.file(bytes(content)), "-c", "meta.text", *SHINGLES[2:]), PAIRS)
        self.assert_refused(
            ["cluster", "input", "-c", "meta.text", *KEEP[2:], "-o", "out"], "input: the Parquet data is damaged"
        )
        self.assertEqual(self.files_in("."), ["input"])

    def test_damage_is_refused(self):
        table = pa.table({"text": TEXTS})
        for write, name, kind in ((self.parquet, "a.parquet", "Parquet"), (self.ipc, "a.arrow", "Arrow")):
            whole = self.read(
                write(table, name, compression=None, **({"write_page_checksum": True} if kind == "Parquet" else {}))
            )
            for content in (b"", whole[:4], whole[:-9], whole[:5000] + b"\xff" + whole[5001:]):
                self.assert_refused(
                    ["cluster", self.file(content, name), *KEEP, "-o", "out"], f"{name}: the {kind} data is damaged"
                )
            self.assert_failed(self.call("join", "-", *SHINGLES, stdin=whole), 2, kind, "regular file")
        self.assertEqual(self.files_in("."), ["a.arrow", "a.parquet"])
        self.assertEqual(self.pairs(self.file("PAR1 gene\nPAR1 gene\n"), "-t", "1"), [("1", "2", 1)])

    def test_no_changed_byte_ends_in_a_crash(self):
        rng = random.Random(1)
        for whole in (self.read(write(EVERY_TYPE.slice(0, 12))) for write in (self.parquet, self.ipc)):
            for _ in range(25):
                at = rng.randrange(8, len(whole))
                self.file(whole[:at] + bytes([rng.randrange(256)]) + whole[at + 1 :])
                result = self.call("cluster", "input", *SHINGLES, "--add-all", "--memory", "64M")
                self.assertIn(result.returncode, (0, 2), (at, result.stderr))

    def test_a_program_without_the_module_says_what_to_install(self):
        shutil.copy(PROGRAM, self.folder / "alone")
        for flags in ((self.parquet({"text": TEXTS}),), (self.file("text\na\n", "a.csv"), "-o", "out.parquet")):
            result = subprocess.run(
                ["./alone", "join", *SHINGLES, *flags], cwd=self.folder, capture_output=True, check=False
            )
            self.assert_failed(result, 2, "pip install pyarrow")


class Writing(ColumnarTest):
    def assert_written_back(self, source, target, rows):
        before, after = (pq.ParquetFile(self.folder / name) for name in (source, target))
        self.assertEqual(after.read().to_pylist(), rows_of(before.read(), rows))
        self.assertTrue(after.schema.equals(before.schema))
        self.assertEqual(after.metadata.metadata, before.metadata.metadata)
        for at in range(len(before.schema) if rows else 0):
            self.assertEqual(*(each.metadata.row_group(0).column(at).compression for each in (before, after)))

    def test_a_data_set_keeps_its_schema_metadata_and_compression(self):
        self.file("# A card\n", "set/README.md")
        self.parquet(EVERY_TYPE, "set/data/a.parquet", row_group_size=7, compression={"text": "zstd", "day": "gzip"})
        self.parquet(EVERY_TYPE, "set/data/b.parquet")
        self.parquet(EVERY_TYPE.slice(0, 0), "set/data/c.parquet")
        self.output("cluster", "set", *KEEP, "-o", "out", note="README.md")
        for name, rows in (("a", KEPT), ("b", []), ("c", [])):
            self.assert_written_back(f"set/data/{name}.parquet", f"out/data/{name}.parquet", rows)
        self.output("cluster", "set/data", *SHINGLES, "--keep", "last", "-o", "all.parquet")
        self.assertEqual(
            pq.read_table(self.folder / "all.parquet")["text"].to_pylist(),
            [text for row, text in enumerate(TEXTS) if row % 10 != 8],
        )
        self.assert_refused(["cluster", "set/data", *KEEP, "-o", "all.jsonl"], "which is Parquet")
        self.parquet({"text": TEXTS}, "set/data/d.parquet")
        self.assert_refused(["cluster", "set/data", *KEEP, "-o", "all.parquet"], "d.parquet: its schema differs")

    def test_older_forms_and_long_lists_stay_as_they_are(self):
        table = EVERY_TYPE.append_column("long", pa.array([list(range(row * 97)) for row in range(60)]))
        for options in (
            {"use_deprecated_int96_timestamps": True, "use_compliant_nested_type": False, "store_schema": False},
            {
                "data_page_version": "2.0",
                "data_page_size": 512,
                "store_decimal_as_integer": True,
                "use_dictionary": False,
            },
        ):
            self.output("join", self.parquet(table, **options), *SHINGLES, "--how", "semi", "-o", "out")
            self.assert_written_back("input", "out", [row for row in range(60) if row % 10 >= 8])

    def test_arrow_is_written_back_as_it_came(self):
        table = EVERY_TYPE.append_column("copy", pa.array(TEXTS, pa.string_view()))
        for start, read, compression, magic in (
            (pa.ipc.new_file, pa.ipc.open_file, "zstd", b"\x28\xb5\x2f\xfd"),
            (pa.ipc.new_stream, pa.ipc.open_stream, "lz4", b"\x04\x22\x4d\x18"),
            (pa.ipc.new_stream, pa.ipc.open_stream, None, TEXTS[8].encode()),
        ):
            written = self.output("cluster", self.ipc(table, "input", start, compression), *KEEP)
            kept = read(written).read_all()
            self.assertTrue(kept.schema.equals(table.schema, check_metadata=True))
            self.assertEqual(kept.to_pylist(), rows_of(table, KEPT))
            self.assertIn(magic, written)
            self.assertNotIn(b'"more"', written)

    def test_a_result_has_integers_and_the_types_of_carried_columns(self):
        self.parquet(EVERY_TYPE, row_group_size=7)
        source = pq.read_table(self.folder / "input")
        self.output("join", "input", *SHINGLES, "--add-all", "--how", "left", "-o", "out.parquet")
        result = pq.read_table(self.folder / "out.parquet")
        self.assertEqual(result.schema.types, [pa.int64(), pa.int64(), pa.float64(), *source.schema.types * 2])
        self.assertEqual(result["left"].to_pylist(), [row + 1 for row in KEPT])
        self.assertEqual(result["score"].to_pylist(), [28 / 30 if row % 10 == 8 else None for row in KEPT])
        for name in source.column_names:
            cells = source[name].to_pylist()
            self.assertEqual(result[f"left_{name}"].to_pylist(), [cells[row] for row in KEPT])
            self.assertEqual(
                result[f"right_{name}"].to_pylist(), [cells[row + 1] if row % 10 == 8 else None for row in KEPT]
            )
        self.output("cluster", "input", *SHINGLES, "--add", "meta.sizes", "--add", "map.key", "-o", "out.parquet")
        first = {"id": 1, "cluster": 1, "meta.sizes": [[1], [2, 3]], "map.key": "k"}
        self.assertEqual(pq.read_table(self.folder / "out.parquet").to_pylist()[0], first)
        other = self.parquet({"text": ["a"], "small": ["b"]}, "other")
        self.assert_refused(
            ["cluster", "input", other, *SHINGLES, "--add", "small", "-o", "x.parquet"],
            "other: its carried columns differ",
        )

    def test_text_stays_text_in_a_result(self):
        flags = (self.file("id,text,n\n=1,a,007\n02,a,\n"), *SHINGLES, "--id", "id")
        for order in ((), ("--unordered",)):
            written = self.output("join", *flags, "--add", "n", "--show", "--format", "parquet", *order)
            row = {
                "left": "=1",
                "right": "02",
                "score": 1,
                "left_n": "007",
                "right_n": "",
                "left_text": "a",
                "right_text": "a",
            }
            self.assertEqual(pq.ParquetFile(pa.BufferReader(written)).read().to_pylist(), [row])
        self.output("cluster", *flags, "--keep-first", "--removed", "removed.parquet")
        self.assertEqual(
            pq.read_table(self.folder / "removed.parquet").to_pylist(), [{"id": "02", "kept": "=1", "score": 1}]
        )
        self.output("join", self.file("a\nb\n"), "-t", "1", "-o", "none.parquet")
        self.assertEqual(pq.read_table(self.folder / "none.parquet").shape, (0, 3))
        self.assert_refused(["join", "input", "-t", "1", "--count", "-o", "count.parquet"], "write text")
        self.assert_failed(
            self.call("join", "input", "-t", "0", "--format", "parquet", "-o", "/dev/full"), 1, "No space left"
        )

    @unittest.skipUnless(importlib.util.find_spec("polars"), "there is no Polars")
    def test_polars(self):
        import polars as pl

        frame = pl.DataFrame(
            {
                "text": TEXTS,
                "tags": [["a", text] for text in TEXTS],
                "kind": pl.Series(["a", "b"] * 30, dtype=pl.Categorical),
            }
        )
        for write, read in (
            (frame.write_parquet, pl.read_parquet),
            (frame.write_ipc, pl.read_ipc),
            (lambda path: frame.write_ipc(path, compression="zstd"), pl.read_ipc),
            (frame.write_ipc_stream, pl.read_ipc_stream),
        ):
            write(self.folder / "input")
            kept = read(self.output("cluster", "input", *KEEP))
            self.assertEqual((kept.schema, kept.rows()), (frame.schema, frame[KEPT].rows()))
            self.assertEqual(
                b"\x28\xb5\x2f\xfd" in self.output("cluster", "input", *KEEP), b"\x28\xb5\x2f\xfd" in self.read("input")
            )

    @unittest.skipUnless(importlib.util.find_spec("duckdb"), "there is no DuckDB")
    def test_duckdb(self):
        import duckdb

        source, target = (str(self.folder / name) for name in ("input", "out"))
        texts = duckdb.from_arrow(pa.table({"text": TEXTS}))
        texts.select(
            "text, {'a': [1.5, 2]} as s, interval 3 day as i, map {1: 'a'} as m, '{}'::json as j, uuid() as u"
        ).write_parquet(source)
        self.output("cluster", "input", *KEEP, "-o", "out")
        before, after = duckdb.read_parquet(source), duckdb.read_parquet(target)
        self.assertEqual((after.types, after.fetchall()), (before.types, firsts(before.fetchall())))


class Memory(ColumnarTest, LimitedTest):
    def test_a_row_group_may_be_larger_than_the_limit(self):
        texts = documents(4, 36_000, 280)  # 70 MB.
        self.parquet({"text": texts, "n": range(len(texts))}, compression="zstd")
        result, peak = self.measured("cluster", "input", *KEEP, "-o", "out")
        self.assertEqual((result.returncode, result.stderr), (0, b""))
        self.assertTrue(pq.read_table(self.folder / "out")["text"].to_pylist() == firsts(texts))
        self.assertLess(peak, 64 << 20)

    def test_what_unpacks_to_too_much_is_refused_within_the_limit(self):
        long = pa.table({"text": ["a" * 100_000_000]})
        repeated = pa.ListArray.from_arrays([0, 2000], pa.DictionaryArray.from_arrays([0] * 2000, ["a" * 1_000_000]))
        for name, cause in (
            (self.parquet(long, "page", compression="zstd"), "Raise --memory"),
            (self.ipc(long, "batch", compression="zstd"), "Raise --memory"),
            (self.ipc(pa.table({"text": repeated}), "list", compression="zstd"), "row 1: the record is longer"),
        ):
            result, peak = self.measured("join", name, *SHINGLES)
            self.assert_failed(result, 2, name, cause)
            self.assertLess(peak, 64 << 20)


if __name__ == "__main__":
    unittest.main()
