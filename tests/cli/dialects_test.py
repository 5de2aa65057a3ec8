"""Tables as other programs write them."""

import csv
import io
import random
import unittest

from program import ProgramTest

ONE = [("1", "2", 1.0)]


def by_python(**dialect):
    def write(rows):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(rows)
        return text.getvalue()

    return write


def by_r(delimiter, quote, corner):
    """write.csv doubles quotes and has a name for the row names. write.table escapes them, and has none."""

    def write(rows):
        named = [corner + rows[0], *([str(number), *row] for number, row in enumerate(rows[1:], 1))]
        return "".join(delimiter.join('"' + cell.replace('"', quote) + '"' for cell in row) + "\n" for row in named)

    return write


def by_mysql(delimiter, enclosure):
    def cell_of(text):
        for special in ("\\", enclosure or delimiter, "\n"):
            text = text.replace(special, "\\" + special)
        return enclosure + text + enclosure if text else "\\N"

    return lambda rows: "".join(delimiter.join(map(cell_of, row)) + "\n" for row in rows)


def by_spreadsheet(delimiter):
    def cell_of(text):
        return '"' + text.replace('"', '""') + '"' if any(each in text for each in delimiter + ',"\n') else text

    return lambda rows: "\ufeff" + "".join(delimiter.join(map(cell_of, row)) + "\r\n" for row in rows)


def as_it_is(rows):
    return "".join("\t".join(row) + "\n" for row in rows)


# Each with the --quoting that describes it.
WRITERS = {
    "python": (by_python(), "csv"),
    "python tabs": (by_python(dialect="excel-tab"), "csv"),
    "python unix": (by_python(dialect="unix"), "csv"),
    "python escapes": (by_python(doublequote=False, escapechar="\\"), "backslash"),
    "python no quotes": (by_python(quoting=csv.QUOTE_NONE, escapechar="\\", delimiter="\t"), "backslash"),
    "write.csv": (by_r(",", '""', [""]), "csv"),
    "write.csv2": (by_r(";", '""', [""]), "csv"),
    "write.table": (by_r(" ", '\\"', []), "backslash"),
    "write.table tabs": (by_r("\t", '\\"', []), "backslash"),
    "mysql": (by_mysql("\t", ""), "backslash"),
    "mysql enclosed": (by_mysql(",", '"'), "backslash"),
    "spreadsheet": (by_spreadsheet(";"), "csv"),
    "spreadsheet tabs": (by_spreadsheet("\t"), "csv"),
    "plain tabs": (as_it_is, "none"),
}


def random_table(rng, one_line):
    odd = ['"', '12"', '"Blue"', "a,b", "a;b", "C:\\data", "x\\y", "O'Neil", *([] if one_line else ["a\nb", "a\tb"])]
    words = ["acme", "late", "train", "café", *rng.sample(odd, rng.randrange(5))]

    def cell():
        return " ".join(rng.choices(words, k=rng.randrange(4)))

    rows = [[f"r{number}", cell(), cell()] for number in range(rng.choice([3, 8, 40]))]
    order = rng.sample(range(3), 3)
    return [[row[at] for at in order] for row in [["id", "name", "city"], *rows]]


class Dialects(ProgramTest):
    def names(self, content, *flags, name="t.csv", note=""):
        rows = self.rows("cluster", self.file(content, name), "-c", "name", "-t", "1", "--show", *flags, note=note)
        return [row[2] for row in rows[1:]]

    def test_a_random_table_gives_the_clean_ones_pairs_or_warns(self):
        rng = random.Random(1)
        flags = ["-c", "name", "--id", "id", "-t", "0.3"]
        warned = 0
        for _ in range(30):
            for name, (write, quoting) in WRITERS.items():
                rows = random_table(rng, write is as_it_is)
                expected = self.output("join", self.file(by_python()(rows)), *flags, "--quoting", "csv", note=None)
                with self.subTest(name, text=write(rows)):
                    result = self.call("join", self.file(write(rows)), *flags)
                    if result.returncode != 0 or result.stdout != expected:
                        warned += 1
                        self.assertIn(b"--quoting", result.stderr)
                    self.assertEqual(self.output("join", "input", *flags, "--quoting", quoting, note=None), expected)
        self.assertLess(warned, 15)

    def test_cells_and_quotes_at_every_place_of_a_long_row(self):
        sizes = [*range(200), *range(4020, 4110)]
        rows = [["a" * size, "", name, "b" * (size % 7)] for size in sizes for name in ("x", 'x"y', "x,\ny", "z" * 70)]
        for end in ("\n", "\r\n"):
            table = by_python(lineterminator=end)([["before", "blank", "name", "after"], *rows])
            self.assertEqual(self.names(table), [row[2] for row in rows])

    def test_quotes_that_are_plain_text(self):
        cells = ['"Good morning.', "late train", "late train", 'vinyl 12"']
        for count in (4, 3):
            table = as_it_is([["id", "name"], *([str(at), cell] for at, cell in enumerate(cells[:count]))])
            self.assertEqual(self.names(table, name="t.tsv", note="line 2: quotes are read as plain"), cells[:count])
            self.assertEqual(self.names(table, "--quoting", "none"), cells[:count])
        self.assertEqual(self.names('id\tname\n1\t"two\nlines"\n2\t"12"" vinyl"\n'), ["two\nlines", '12" vinyl'])
        self.assertEqual(len(self.names('id,name\n1,"Good\n2,late\n3,12"\n', note="--quoting none")), 1)

    def test_an_ambiguity_far_into_the_file_is_named(self):
        start = "id\tname\n" + "0\tfiller text\n" * 200_000
        self.file(start + '1\t"Good morning.\n2\tlate train\n4\tvinyl 12"\n')
        self.assert_refused(["join", "input", "-c", "name", "-t", "1", "--count"], "line 200002", "--quoting")
        self.file(start + "1\ta\\\\b\n")
        self.output("join", "input", "-c", "name", "-t", "1", "--count", note="line 200002: backslashes are read as")

    def test_backslashes(self):
        blue = 'id,name\n1,"The \\"Blue\\" Cafe"\n'
        self.assertEqual(self.names(blue, note="read as escapes"), ['The "Blue" Cafe'])
        self.assert_refused(["join", "t.csv", "-c", "name", "-t", "1", "--quoting", "csv"], "line 2")
        self.assertEqual(self.names("id\tname\n1\ta\\\tb\\\\\n2\t\\N\n", note="escapes"), ["a\tb\\", ""])
        paths = ["C:\\new\\", "\\\\host\\share", "a\\,b\\"]
        self.assertEqual(self.names(by_python(quoting=csv.QUOTE_ALL)([["name", "n"], *([p, 1] for p in paths)])), paths)

    def test_escaped_line_ends_in_many_pieces(self):
        rows = [["id", "name"], *([str(at), f'line "{at // 2}"\nand\tmore'] for at in range(120_000))]
        for writer in ("mysql", "mysql enclosed"):
            self.file(WRITERS[writer][0](rows))
            found = self.output(
                "cluster", "input", "-c", "name", "--tokens", "words", "-t", "1", "--count", note="escapes"
            )
            self.assertEqual(found, b"60000\n")

    def test_a_header_one_cell_short(self):
        table = '"name","city"\n"1","Acme","Leeds"\n"2","Acme","York"\n'
        for text in (table, table.replace('"', ""), table.replace(",", " "), table.replace('"', "").replace(",", "\t")):
            self.assertEqual(self.pairs(self.file(text), "-c", "name", "-t", "1", note="one cell short"), ONE)
        self.assertEqual(self.names('"name"\n"a","Acme"\n', note="one cell short"), ["Acme"])
        self.assertEqual(self.names("name,city\nAcme,Leeds,\nBolt,York,\n"), ["Acme", "Bolt"])
        self.assert_refused(["join", self.file("id,name\n1,Doe,Jo\n2,Roe,Al\n"), "-c", "name", "-t", "1"], "3 cells")

    def test_data_that_is_taken_for_a_header(self):
        self.file("Acme,Leeds\nAcme,York\n")
        self.assertEqual(self.pairs("input", "-c", "1", "-t", "1", note="line 1: this is taken for the header"), [])
        self.assertEqual(self.pairs("input", "-c", "1", "-t", "1", "--no-header"), ONE)
        self.pairs(self.file("17,Acme\n18,Acme\n"), "-c", "2", "-t", "1", note="--no-header")
        self.pairs(self.file("firm,staff\nAcme,3\n"), "-c", "1", "-t", "1")

    def test_an_unusual_delimiter_is_named(self):
        self.file("id#name\n1#Acme\n2#Acme\n")
        self.assert_refused(["join", "input", "-c", "name", "-t", "1"], "--delimiter '#'")
        self.pairs("input", "-c", "1", "-t", "1", note="--delimiter '#'")
        self.assertEqual(self.pairs(self.file("id\1name\n1\1a\n2\1a\n"), "-c", "name", "-t", "1", "-d", "\1"), ONE)

    def test_each_input_flag_has_a_form_for_right(self):
        files = [
            self.file("name;n\nЖук;1\nNA;2\n", "left"),
            self.file('1#"Жук\n2#NA\n3#NA\n'.encode("koi8-r"), "right"),
        ]
        right = "--right-column 2 --right-no-header --right-delimiter # --right-encoding koi8-r --right-quoting none"
        found = self.pairs(*files, "-c", "name", "-t", "0.5", *right.split(), "--right-missing", "NA")
        self.assertEqual(found, [("1", "1", 0.5)])
        found = self.pairs("left", self.file("жук\n"), "-c", "name", "-t", "1", "--right-input-format", "lines")
        self.assertEqual(found, [("1", "1", 1.0)])
        self.assert_refused(["join", "left", "-c", "name", "-t", "1", "--right-quoting", "csv"], "needs a second file")


if __name__ == "__main__":
    unittest.main()
