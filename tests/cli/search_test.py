"""Best matches, clusters and keys."""

from __future__ import annotations

import gzip
import itertools
import json
import random
import unittest

from program import Pair, ProgramTest, as_lines, double_loop, random_sets, scans_in

LEFT = random_sets(3, 60)
RIGHT = random_sets(4, 50)


def best(pairs: list[Pair], k: int) -> list[Pair]:
    ranked = sorted(pairs, key=lambda pair: (int(pair[0]), -pair[2], int(pair[1])))
    return [pair for _, own in itertools.groupby(ranked, lambda pair: pair[0]) for pair in list(own)[:k]]


def clusters(count: int, pairs: list[Pair]) -> list[list[str]]:
    first = list(range(count + 1))
    for left, right, _ in pairs:
        low, high = sorted((first[int(left)], first[int(right)]))
        first = [low if label == high else label for label in first]
    return [["id", "cluster"], *([str(row), str(first[row])] for row in range(1, count + 1))]


class BestMatches(ProgramTest):
    def test_against_a_double_loop(self) -> None:
        left, right = self.file(as_lines(LEFT), "left"), self.file(as_lines(RIGHT), "right")
        for k, threshold, measure in ((1, "0.3", "jaccard"), (3, "0", "dice"), (100, "0.5", "containment")):
            flags = ("-t", threshold, "-m", measure, "--top", str(k))
            self.assertEqual(self.pairs(left, right, *flags), best(double_loop(LEFT, RIGHT, threshold, measure), k))
            both_ways = [pair for pair in double_loop(LEFT, LEFT, threshold, measure) if pair[0] != pair[1]]
            self.assertEqual(self.pairs(left, *flags), best(both_ways, k))
            counted = self.call("join", left, *flags, "--count", "--stats")
            self.assertEqual([int(counted.stdout), json.loads(counted.stderr)["pairs"]], [len(best(both_ways, k))] * 2)

    def test_a_low_threshold_takes_the_top_k_search(self) -> None:
        sets = random_sets(5, 300)
        flags = (self.file(as_lines(sets)), "-t", "0", "--top", "2")
        self.assertEqual(self.pairs(*flags), best([p for p in double_loop(sets, sets, "0") if p[0] != p[1]], 2))
        self.assertTrue(any(scan.startswith("top-k") for scan in scans_in(self.stats("join", *flags))))

    def test_bad_usage(self) -> None:
        self.assert_refused(["join", "input", "-t", "1", "--top", "0"], '"0"', "from 1")
        self.assert_refused(["join", "input", "-t", "1", "--top", "1", "--shard", "1/2"], "--shard")


class Clusters(ProgramTest):
    def test_a_chain_is_one_cluster(self) -> None:
        self.file("id,name\nA,a b c\nD,x y\nB,b c d\nC,c d e\n")
        command = ("cluster", "input", "--column", "name", "--id", "id", "--tokens", "words", "-t", "0.5")
        self.assertEqual(self.output(*command), b"id,cluster\nA,A\nD,D\nB,A\nC,A\n")
        self.assertEqual(self.output(*command, "--count"), b"2\n")
        self.assertEqual(json.loads(self.call(*command, "--stats").stderr)["clusters"], 2)
        last = self.output(*command, "--show", "--format", "jsonl").splitlines()[-1]
        self.assertEqual(json.loads(last), {"id": "C", "cluster": "A", "text": "c d e"})

    def test_against_a_double_loop(self) -> None:
        expected = clusters(len(LEFT), double_loop(LEFT, None, "0.5"))
        self.assertEqual(self.rows("cluster", self.file(as_lines(LEFT)), "-t", "0.5"), expected)
        self.assertEqual(self.output("cluster", self.file(""), "-t", "0.5"), b"id,cluster\n")

    def kept(self, content: bytes, *flags: str, note: str = "") -> bytes:
        return self.output("cluster", self.file(content), "-t", "1", "--keep-first", *flags, note=note)

    def test_keep_first_changes_no_byte_of_a_table(self) -> None:
        top = 'sep=;\r\nShops\r\n\r\nid;name\r\n1; "Café\r\nZoë" \r\n\r\n'
        middle = "3;=rye\r\r\n;\n"
        whole = top + '2;"CAFÉ\rZOË"\r\r\n' + middle + "4;=RYE"
        for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
            mark = "\ufeff\u0a0d\u0d0a\n".encode(encoding)  # These two letters have the bytes of line ends.
            kept = self.kept(mark + whole.encode(encoding), "--column", "name")
            self.assertEqual(kept, mark + (top + middle).encode(encoding))
        kept = self.kept(whole.encode("cp1252"), "--column", "name", "--id", "id", note="Windows-1252")
        self.assertEqual(kept, (top + middle).encode("cp1252"))

    def test_keep_first_with_other_formats(self) -> None:
        self.assertEqual(self.kept(b"\xef\xbb\xbf1  2\r\n\n2 1\n\n3"), b"\xef\xbb\xbf1  2\r\n\n\n3")
        self.assertEqual(self.kept(gzip.compress(b"1\n" * 3)), b"1\n")
        self.assertEqual(self.kept(b'{"a": "x"}\n\n{"a":"X"}\n{"a":"y"}\n', "-c", "a"), b'{"a": "x"}\n\n{"a":"y"}\n')
        self.assertEqual(self.kept(b"u a\nv b\nw c\nv a\nu b\n", "--input-format", "pairs"), b"u a\nw c\nu b\n")
        many = "".join(f"{row}\n" for row in range(60_000)).encode()
        self.assertTrue(self.kept(many * 2) == many)

    def test_keep_first_in_place(self) -> None:
        self.kept(b"1\n2\n1\n", "-o", "input")
        self.assertEqual((self.folder / "input").read_bytes(), b"1\n2\n")

    def test_bad_usage(self) -> None:
        command = ["cluster", self.file("1\n1\n".encode("cp037")), "-t", "1"]
        self.assert_refused([*command, "--keep-first", "--encoding", "ibm037"], "UTF-8")
        self.assert_refused([*command, "--keep-first", "--show"], "--show")
        self.assert_refused([*command, "--shard", "1/2"], "--shard")
        self.assert_refused([*command, "second"], "second")
        self.assert_refused(["join", "input", "-t", "1", "--keep-first"], "--keep-first")


class Keys(ProgramTest):
    def table(self, name: str, key_column: str, sets: list[set[str]]) -> list[str]:
        keys = random.Random(name).choices(["BA1", "BA2", " BA2 ", ""], k=len(sets))
        rows = [f'{" ".join(each)},"{key}",x\n' for each, key in zip(sets, keys)]
        self.file(f"text,{key_column},other\n" + "".join(rows), name)
        return [key.strip() for key in keys]

    def test_only_equal_keys_are_compared(self) -> None:
        ours, theirs = self.table("left", "postcode", LEFT), self.table("right", "zip", RIGHT)
        flags = ("--column", "text", "--tokens", "plain", "--same", "postcode", "-t", "0.3")

        def same(pairs: list[Pair], keys: list[str]) -> list[Pair]:
            return [pair for pair in pairs if ours[int(pair[0]) - 1] == keys[int(pair[1]) - 1] != ""]

        within = same(double_loop(LEFT, None, "0.3"), ours)
        across = same(double_loop(LEFT, RIGHT, "0.3"), theirs)
        self.assertEqual(self.pairs("left", *flags, note="no key"), within)
        self.assertIn("key", self.stats("join", "left", *flags)["route"]["partitioners"])
        self.assertCountEqual(self.pairs("left", *flags, "--unordered", note="no key"), within)
        self.assertEqual(self.rows("cluster", "left", *flags, note="no key"), clusters(len(LEFT), within))
        self.assertEqual(self.pairs("left", "right", *flags, "--right-same", "zip", note="no key"), across)
        self.assertEqual(
            self.pairs("left", "right", *flags, "--right-same", "zip", "--top", "2", note="no key"), best(across, 2)
        )
        self.assert_refused(["join", "left", "right", *flags], "right, line 1", '"zip"')

    def test_json_and_blank_rows(self) -> None:
        self.file('{"a":"x","k":1}\n\n{"a":"x"}\n{"a":"x","k":null}\n{"a":"x","k":"1"}\n\n')
        self.assertEqual(self.pairs("input", "--column", "a", "--same", "k", "-t", "1", note="no key"), [("1", "5", 1)])
        self.assert_refused(["join", "input", "--same", "k", "-t", "1"], "--column")


if __name__ == "__main__":
    unittest.main()
