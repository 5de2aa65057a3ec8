"""Which record of a cluster stays, what is told of the others, and records that are shorter than a shingle."""

import csv
import io
import json
import random
import unittest
from fractions import Fraction

from corpora import SHINGLES, as_json, documents
from program import LimitedTest, ProgramTest, double_loop, judge

RULES = ("first", "last", "longest", "shortest", "max:v", "min:v")
NUMBERS = ["9", "10", "1e1", "-3", "-20.5", "0", "-0.0", "0.05", "9007199254740993", "9007199254740992", "1e-400"]
TEXTS = ["2024-01-02T03:04:05Z", "2024-01-02T03:04:05Z1", "2024-01-02T03:04:06Z", "é", "z"]


def in_order(rule, texts, values):
    rows = list(range(len(texts)))
    if ":" not in rule:
        lengths = [len(text) for text in texts]
        keys = {"first": rows, "last": rows[::-1], "shortest": lengths, "longest": [-each for each in lengths]}[rule]
        return sorted(rows, key=keys.__getitem__)
    descending = rule.startswith("max")
    numbers = sorted(
        (row for row in rows if values[row] in NUMBERS), key=lambda row: Fraction(values[row]), reverse=descending
    )
    others = sorted((row for row in rows if values[row] in TEXTS), key=values.__getitem__, reverse=descending)
    return numbers + others + [row for row in rows if not values[row]]


def kept_by_leaders(order, matches):
    kept = {}
    for row in order:
        kept[row] = next((each for each in order if kept.get(each) == each and each in matches[row]), row)
    return [kept[row] for row in range(len(order))]


def kept_records(linkage, rule, order, pairs):
    rows = range(len(order))
    matches = [set() for _ in rows]
    for left, right, _ in pairs:
        matches[int(left) - 1].add(int(right) - 1)
        matches[int(right) - 1].add(int(left) - 1)
    if linkage == "leader":
        return kept_by_leaders(order, matches)
    if linkage == "butina":
        labels = kept_by_leaders(sorted(rows, key=lambda row: (len(matches[row]), row), reverse=True), matches)
        if rule == "first":
            return labels
    else:
        labels, before = list(rows), None
        while labels != before:
            labels, before = [min(labels[each] for each in {row, *matches[row]}) for row in rows], labels
    return [next(each for each in order if labels[each] == labels[row]) for row in rows]


def removed_rows(content):
    header, *rows = csv.reader(io.StringIO(content.decode()))
    return header, [(row, kept, float(score)) for row, kept, score in rows]


class Keep(ProgramTest):
    def test_every_rule_and_linkage_against_a_double_loop(self):
        rng = random.Random(1)
        words = [f"{'é' * (at % 3)}w{at}" for at in range(150)]
        starts = [rng.randrange(140) for _ in range(120)]
        texts = [" ".join(words[at : at + rng.randint(3, 5)]) + "!" * rng.randrange(3) for at in starts]
        values = rng.choices([*NUMBERS, *TEXTS, "", ""], k=len(texts))
        lines = [f"{text},{value}\n" for text, value in zip(texts, values)]
        self.file("text,v\n" + "".join(lines))
        sets = [set(text.rstrip("!").split()) for text in texts]
        for linkage, measure in (
            ("single", "jaccard"),
            ("single", "containment"),
            ("leader", "jaccard"),
            ("butina", "cosine"),
        ):
            pairs = double_loop(sets, None, "0.6", measure)
            for rule in RULES:
                with self.subTest(linkage=linkage, measure=measure, rule=rule):
                    kept = kept_records(linkage, rule, in_order(rule, texts, values), pairs)
                    flags = ("-c", "text", "--tokens", "words", "-m", measure, "-t", "0.6", "--linkage", linkage)
                    written = self.output("cluster", "input", *flags, "--keep", rule, "--removed", "removed")
                    self.assertEqual(written.decode(), "text,v\n" + "".join(lines[row] for row in sorted(set(kept))))
                    expected = [
                        (
                            str(row + 1),
                            str(own + 1),
                            max(judge(measure, Fraction(0), sets[a], sets[b]) for a, b in ((row, own), (own, row))),
                        )
                        for row, own in enumerate(kept)
                        if row != own
                    ]
                    self.assertEqual(removed_rows(self.read("removed")), (["id", "kept", "score"], expected))

    def test_the_far_end_of_a_chain_has_its_true_score(self):
        self.file(
            "".join(json.dumps({"id": f"={at}", "text": f"{at} {at + 1} {at + 2} {at + 3}"}) + "\n" for at in range(5))
        )
        flags = (
            "cluster",
            "input",
            "-c",
            "text",
            "--tokens",
            "words",
            "--id",
            "id",
            "-t",
            "0.6",
            "--keep-first",
            "-o",
            "out",
        )
        rows = removed_rows(self.output(*flags, "--removed", "-", note="--allow-formulas"))[1]
        self.assertEqual(rows, [(f"'={at}", "'=0", (4 - at) / (4 + at)) for at in range(1, 5)])
        self.output(*flags, "--weights", self.file("token,weight\n1,3\n", "weights"), "--removed", "removed.jsonl")
        self.assertEqual(
            json.loads(self.read("removed.jsonl").splitlines()[0]), {"id": "=1", "kept": "=0", "score": 5 / 7}
        )

    def test_lines_pairs_and_fingerprints_have_lengths(self):
        flags = ("-t", "0.5", "--keep", "longest")
        self.assertEqual(self.output("cluster", self.file("a b\na b c\n\nz\n"), *flags), b"a b c\n\nz\n")
        pairs = self.file("u a\nv a\nv b\n")
        self.assertEqual(self.output("cluster", pairs, "--input-format", "pairs", *flags), b"v a\nv b\n")
        self.assertEqual(self.output("cluster", self.file("0100\n0101\n"), "--input-format", "hex", *flags), b"0101\n")

    def test_what_cannot_work_is_refused(self):
        command = ["cluster", self.file("text,v\na,1\n"), "-c", "text", "-t", "1"]
        self.assert_refused([*command, "--keep", "best"], "max:COLUMN")
        self.assert_refused([*command, "--keep", "max:w"], 'no column "w"')
        self.assert_refused([*command, "--keep", "last", "--keep-first"], "only one")
        self.assert_refused([*command, "--removed", "gone"], "--removed needs --keep")
        self.assert_refused([*command, "--keep-first", "--removed", "input"], "would be lost")
        self.assert_refused([*command, "--keep-first", "--removed", "-"], "standard output")
        self.assert_refused([*command, "--keep-first", "--removed", "out", "-o", "./out"], "where --output writes")
        self.assert_refused(["cluster", "input", "-t", "1", "--keep", "min:v"], "need a table")
        self.assertEqual(self.files_in("."), ["input"])


class KeepPastMemory(LimitedTest):
    def test_documents(self):
        texts = documents(5, 6000, 400)
        for row in range(10, len(texts), 500):  # A third link in some chains, which does not match the first.
            texts[row] = texts[row - 1][350:]
            texts[row + 1] = texts[row - 1][700:]
        self.file(as_json(texts))
        for linkage in ("single", "leader"):
            flags = ("cluster", "input", *SHINGLES, "--linkage", linkage, "--keep", "longest", "--removed", "removed")
            result, peak = self.measured(*flags, "--stats")
            self.assertEqual(json.loads(result.stderr)["route"]["exchange"], "files")
            self.assertLess(peak, 64 << 20)
            expected = []
            for row in range(len(texts)):
                own = row + 1 if row % 10 == 8 else row - row % 500 + 9 if row % 500 in (10, 11) else row
                if own == row or (linkage == "leader" and row % 500 == 11):
                    continue
                sets = [shingles(texts[each].replace('"', ""), 3) for each in (row, own)]
                expected.append((str(row + 1), str(own + 1), judge("jaccard", Fraction(0), *sets)))
            self.assertEqual(removed_rows(self.read("removed"))[1], expected)
            dropped = {int(row) - 1 for row, _, _ in expected}
            self.assertTrue(result.stdout == as_json([text for row, text in enumerate(texts) if row not in dropped]))


def shingles(text, size):
    words = text.split()
    return {" ".join(words[at : at + size]) for at in range(max(len(words) - size, 0) + 1)} - {""}


def short_pairs(left, right, measure, threshold):
    def within(one, other):
        return 0 < len(one.split()) < 4 and f" {one} " in f" {other} "

    pairs = double_loop(*(side and [shingles(text, 4) for text in side] for side in (left, right)), threshold, measure)
    found = {(int(one), int(other)): score for one, other, score in pairs}
    for i, one in enumerate(left, 1):
        for j, other in enumerate(right or left, 1):
            listed = right or (i < j if measure == "overlap" else i != j)
            if listed and (within(one, other) or (measure == "overlap" and within(other, one))):
                found[i, j] = 1.0
    return [(str(i), str(j), score) for (i, j), score in sorted(found.items())]


class MatchShort(ProgramTest):
    def test_a_question_in_a_page(self):
        files = (
            self.file("Who wrote the blue book?\n", "questions"),
            self.file("We asked who wrote the Blue Book, and nobody there knew.\n"),
        )
        flags = ("--tokens", "shingle:8", "-m", "containment", "-t", "0.8")
        told = "questions: 1 record has fewer than 8 words, and so cannot be found within a longer record. To find them there, add --match-short"
        self.assertEqual(self.pairs(*files, *flags, note=told), [])
        self.assertEqual(self.pairs(*files, *flags, "--match-short"), [("1", "1", 1)])
        self.assertEqual(self.pairs(*files[::-1], *flags, "--match-short"), [])

    def test_every_answer_against_a_double_loop(self):
        rng = random.Random(2)
        left, right = (
            [" ".join(rng.choices("abcdefg", k=rng.choice([0, 2, 3, 3, 4, 5, 9]))) for _ in range(size)]
            for size in (70, 40)
        )
        self.file("\n".join(left) + "\n", "left")
        self.file("\n".join(right) + "\n", "right")
        for measure, threshold in (("overlap", "1"), ("containment", "0.5")):
            flags = ("--tokens", "shingle:4", "-m", measure, "-t", threshold, "--match-short")
            for files, other in ((["left"], None), (["left", "right"], right)):
                pairs = short_pairs(left, other, measure, threshold)
                self.assertEqual(self.pairs(*files, *flags), pairs)
                both_ways = pairs + [(j, i, score) for i, j, score in pairs if not other and measure == "overlap"]
                best = {
                    i: (i, j, score) for i, j, score in sorted(both_ways, key=lambda pair: (pair[2], -int(pair[1])))
                }
                self.assertEqual(self.pairs(*files, *flags, "--top", "1"), [best[row] for row in sorted(best, key=int)])
                unmatched = "".join(text + "\n" for row, text in enumerate(left, 1) if str(row) not in best)
                self.assertEqual(self.output("join", *files, *flags, "--how", "anti").decode(), unmatched)
            pairs = short_pairs(left, None, measure, threshold)
            for linkage in ("single", "leader", "butina"):
                kept = kept_records(linkage, "first", list(range(len(left))), pairs)
                rows = self.rows("cluster", "left", *flags, "--linkage", linkage)[1:]
                self.assertEqual([int(label) - 1 for _, label in rows], kept)

    def test_keys_still_apply(self):
        self.file("text,key\nb c,x\na b c d,x\na b c d e,y\nb c,\n")
        flags = (
            "-c",
            "text",
            "--same",
            "key",
            "--tokens",
            "shingle:4",
            "-m",
            "containment",
            "-t",
            "1",
            "--match-short",
        )
        self.assertEqual(self.pairs("input", *flags, note="no key"), [("1", "2", 1)])

    def test_it_needs_shingles_and_one_of_two_measures(self):
        command = ["join", self.file("a\n"), "-t", "1", "--match-short", "--tokens"]
        self.assert_refused([*command, "words", "-m", "overlap"], "--match-short needs shingles")
        self.assert_refused([*command, "shingle:3"], "overlap or containment")
        self.assert_refused([*command, "shingle:3", "-m", "overlap", "--weights", "idf"], "takes no weights")


if __name__ == "__main__":
    unittest.main()
