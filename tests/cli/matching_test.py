"""Weights, Tversky, one-to-one, leaders, and the finished table."""

from __future__ import annotations

import gzip
import json
import math
import unittest
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

from program import Pair, ProgramTest, as_lines, double_loop, random_sets

LEFT = random_sets(5, 60)
RIGHT = random_sets(6, 50)
OURS = 'id,name,zip,note\nA,rye bread,007,"say ""hi"", twice"\nB,milk,1, padded \nC,oat cake,2,=1+1\n'
THEIRS = "id,name,zip,price\nX,oat cake,2,1.50\nY,rye bread,007,1e3\nZ,rye bread,8,\n"


def weighted_loop(weight: Callable[[str], int], score: Callable[[int, int, int], Fraction], least: str) -> list[Pair]:
    pairs = []
    for i, one in enumerate(LEFT, 1):
        for j, other in enumerate(RIGHT, 1):
            sizes = [sum(map(weight, each)) for each in (one & other, one, other)]
            if sizes[0] and score(*sizes) >= Fraction(least):
                pairs.append((str(i), str(j), float(score(*sizes))))
    return pairs


def jaccard(common: int, left: int, right: int) -> Fraction:
    return Fraction(common, left + right - common)


class Sets(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        self.both = (self.file(as_lines(LEFT), "left"), self.file(as_lines(RIGHT), "right"))

    def test_idf(self) -> None:
        counts = Counter(token for each in LEFT + RIGHT for token in each)
        weights = {token: round(1000 * (1 + math.log(111 / (1 + n))) ** 2) for token, n in counts.items()}
        expected = weighted_loop(weights.__getitem__, jaccard, "0.4")
        self.assertEqual(self.pairs(*self.both, "-t", "0.4", "--weights", "idf"), expected)

    def test_own_weights(self) -> None:
        self.file("token,weight\nrye,2.5\n01,0\n1,30\n7,0.1\nunused,9\n", "weights.csv")
        tenths = {"rye": 25, "01": 0, "1": 300, "7": 1}
        expected = weighted_loop(lambda token: tenths.get(token, 10), jaccard, "0.4")
        self.assertEqual(self.pairs(*self.both, "-t", "0.4", "--weights", "weights.csv"), expected)

    def test_tokens_of_weights_are_normalised_as_the_text_is(self) -> None:
        flags = (self.file("Acme Ltd\nacme\n"), "-t", "1", "--tokens", "words", "--weights")
        self.assertEqual(self.pairs(*flags, self.file("Weight;Token\n0;LTD\n", "w")), [("1", "2", 1)])
        self.assertEqual(self.pairs(*flags, self.file("token,weight\na b,0\n", "w"), note="more than one token"), [])

    def test_a_weight_for_a_split_item(self) -> None:
        flags = (self.file("a,b\na,c\n"), "-t", "0.5", "--tokens", "split:,", "--weights")
        self.assertEqual(self.pairs(*flags, self.file("token,weight\na,3\n", "w")), [("1", "2", 0.6)])
        self.file('token,weight\nb c,2\n"a,b",3\n', "w")
        self.assertEqual(self.pairs(*flags, "w", note='w, line 3: "a,b" is more than one token'), [])

    def test_weights_come_from_every_piece_of_a_long_file(self) -> None:
        flags = (self.file("a b\na c\n"), "-t", "0.5", "--tokens", "words", "--weights", "w")
        unused = "".join(f"w{at},2\n" for at in range(30_000))
        self.file(gzip.compress(f"token,weight\n{unused}x y,1\n{unused}y z,1\na,3\n".encode()), "w")
        self.assertEqual(self.pairs(*flags, note='w, line 30002: "x y" is more'), [("1", "2", 0.6)])

    def test_an_exponent_has_one_sign(self) -> None:
        self.assert_refused(["join", "left", "-t", "8e+-1"], '"8e+-1"')

    def test_bad_weights(self) -> None:
        command = ["join", "left", "-t", "0.5", "--weights"]
        for bad in ("-1", "inf", "nan", "1e99", "heavy", ""):
            self.file(f"token,weight\n1,1\nrye,{bad}\n", "w")
            self.assert_refused([*command, "w"], "w, line 3", '"rye"', f'"{bad}"')
        self.assert_refused([*command, self.file("token,weight\n1,2e9\n2,2e9\n", "w")], "add up to")
        self.assert_refused([*command, self.file("token,weight\n1,2\n1,3\n", "w")], "both 2 and 3")
        self.assert_refused([*command, "tfidf"], "must be idf, or the name of a file")
        self.assert_refused([*command, "w", "-o", "w"], "would be lost")

    def test_tversky(self) -> None:
        expected = weighted_loop(lambda _: 1, lambda c, a, b: c / (c + Fraction(a - c, 3) + 2 * (b - c)), "1/2")
        self.assertEqual(
            self.pairs(*self.both, "-t", "1/2", "-m", "tversky", "--alpha", "1/3", "--beta", "2"), expected
        )
        self.assert_refused(["join", "left", "-t", "1", "-m", "tversky"], "--alpha and --beta")
        self.assert_refused(["join", "left", "-t", "1", "--alpha", "1"], "--measure tversky")
        self.assert_refused(["join", "left", "-t", "1", "-m", "tversky", "--alpha", "-1", "--beta", "1"], "--alpha")

    def test_ties(self) -> None:
        pairs = double_loop(LEFT, RIGHT, "0.2")
        expected = [one for one in pairs if sum(other[0] == one[0] and other[2] > one[2] for other in pairs) < 2]
        expected.sort(key=lambda pair: (int(pair[0]), -pair[2]))
        self.assertEqual(self.pairs(*self.both, "-t", "0.2", "--top", "2", "--ties"), expected)
        self.assert_refused(["join", "left", "-t", "1", "--ties"], "--top")

    def test_one_to_one(self) -> None:
        taken: list[Pair] = []
        for pair in sorted(double_loop(LEFT, RIGHT, "0.2"), key=lambda pair: -pair[2]):
            if all(pair[0] != left and pair[1] != right for left, right, _ in taken):
                taken.append(pair)
        taken.sort(key=lambda pair: int(pair[0]))
        flags = (*self.both, "-t", "0.2", "--one-to-one")
        self.assertEqual(self.pairs(*flags), taken)
        self.assertEqual(int(self.output("join", *flags, "--how", "anti", "--count")), len(LEFT) - len(taken))
        self.assertEqual(int(self.output("join", *flags, "--how", "left", "--count")), len(LEFT))
        self.assert_refused(["join", "left", "-t", "1", "--one-to-one"], "second file")

    def test_every_dropped_record_matches_a_leader(self) -> None:
        chain = [f"{n} {n + 1} {n + 2}\n" for n in range(5)]
        command = ("cluster", self.file("".join(chain)), "-t", "0.5", "--linkage")
        self.assertEqual(self.output(*command, "leader", "--keep-first").decode(), "".join(chain[::2]))
        self.assertEqual(self.output(*command, "butina", "--keep-first").decode(), "".join(chain[1::2]))
        self.assertEqual([row[1] for row in self.rows(*command, "butina")[1:]], list("22444"))

    def test_left_join(self) -> None:
        for files, right in ((self.both, RIGHT), (self.both[:1], None)):
            pairs = [pair[:2] for pair in double_loop(LEFT, right, "0.7")]
            matched = {name for pair in pairs for name in (pair if right is None else pair[:1])}
            pairs += [(str(row), "") for row in range(1, len(LEFT) + 1) if str(row) not in matched]
            pairs.sort(key=lambda pair: int(pair[0]))
            command = ("join", *files, "-t", "0.7", "--how", "left")
            self.assertEqual([tuple(row[:2]) for row in self.rows(*command)[1:]], pairs)
            self.assertCountEqual(self.rows(*command, "--unordered"), self.rows(*command))
            self.assertEqual(int(self.output(*command, "--count")), len(pairs))

    def test_histogram(self) -> None:
        pairs = double_loop(LEFT, RIGHT, "0.5")
        command = ("join", *self.both, "-t", "0.5", "--histogram")
        bars = [json.loads(line) for line in self.output(*command, "--format", "jsonl").splitlines()]
        self.assertEqual([bar["score"] for bar in bars], [twentieths / 20 for twentieths in range(20, 9, -1)])
        for bar in bars:
            self.assertEqual(bar["total"], sum(score >= bar["score"] for _, _, score in pairs))
        left, right, _ = next(pair for pair in pairs if pair[2] < 0.55)
        self.assertEqual(bars[-1]["example"], {"left": int(left), "right": int(right), "score": 0.5})
        last = self.output(*command).decode().splitlines()[-1]
        self.assertEqual(last.split()[:4], ["0.5", str(bars[-1]["pairs"]), str(len(pairs)), "█" * 24])
        self.assertIn(f'{left} "{" ".join(sorted(LEFT[int(left) - 1]))}"', last)


class Tables(ProgramTest):
    def setUp(self) -> None:
        super().setUp()
        files = (self.file(OURS, "ours.csv"), self.file(THEIRS, "theirs.csv"))
        self.join = ("join", *files, "-c", "name", "--id", "id", "-t", "0.9")

    def test_cells_are_carried_as_text(self) -> None:
        self.assertEqual(
            self.rows(
                *self.join, "--how", "left", "--add", "zip", "--add", "note", "--right-add", "price", note="apostrophe"
            ),
            [
                ["left", "right", "score", "left_zip", "left_note", "right_price"],
                ["A", "Y", "1", "007", 'say "hi", twice', "1e3"],
                ["A", "Z", "1", "007", 'say "hi", twice', ""],
                ["B", "", "", "1", " padded ", ""],
                ["C", "X", "1", "2", "'=1+1", "1.50"],
            ],
        )

    def test_all_columns(self) -> None:
        lines = self.output(*self.join, "--how", "left", "--one-to-one", "--add-all", "--format", "jsonl").splitlines()
        first, unmatched, _ = map(json.loads, lines)
        self.assertEqual(list(first)[3:8], ["left_id", "left_name", "left_zip", "left_note", "right_id"])
        self.assertEqual((first["left_zip"], first["right_price"]), ("007", "1e3"))
        self.assertEqual((unmatched["right"], unmatched["score"], unmatched["right_price"]), (None, None, None))

    def test_a_column_that_one_side_lacks(self) -> None:
        self.assertEqual(self.rows(*self.join, "--add", "zip")[0][3:], ["left_zip", "right_zip"])
        self.assertEqual(self.rows(*self.join, "--add", "note", note="note")[0][3:], ["left_note"])
        self.assert_refused([*self.join, "--add", "price"], "ours.csv", "price")
        self.assert_refused([*self.join, "--right-add", "note"], "theirs.csv", "note")

    def test_fields_of_json_are_carried(self) -> None:
        self.file('{"name":"rye","n":1.50,"tags":["a", 2]}\n{"name":"rye","more":{"k":"v"}}\n')
        header, row = self.rows("join", "input", "-c", "name", "-t", "1", "--add-all")
        cells = dict(zip(header, row))
        self.assertEqual((cells["left_n"], cells["right_n"], cells["left_tags"]), ("1.50", "", '["a", 2]'))
        self.assertEqual(json.loads(cells["right_more"]), {"k": "v"})

    def test_clusters_carry_cells(self) -> None:
        rows = self.rows("cluster", "theirs.csv", "-c", "name", "-t", "1", "--add", "id", "--add", "zip")
        self.assertEqual((rows[0], rows[3]), (["id", "cluster", "id_2", "zip"], ["3", "2", "Z", "8"]))

    def test_all_keys_must_be_equal(self) -> None:
        self.file("name,a,b\nx,1,23\nx,12,3\nx,1,23\nx,1,4\nx,1,\nx,1,\n")
        self.assertEqual(
            self.pairs("input", "-c", "name", "-t", "1", "--same", "a", "--same", "b", note="no key"), [("1", "3", 1)]
        )

    def test_missing_values(self) -> None:
        self.file("name,key\nNA,1\nNA,1\nrye,-\nrye,-\nNASA,2\nNASA,2\n")
        flags = ("input", "-c", "name", "-t", "1", "--same", "key", "--missing", "NA", "--missing", "-")
        self.assertEqual(self.pairs(*flags, note="no key"), [("5", "6", 1)])
        self.assertEqual(self.rows("join", *flags, "--how", "left", "--add", "name", note="no key")[1][3], "NA")


if __name__ == "__main__":
    unittest.main()
