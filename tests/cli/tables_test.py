"""A table gives the same pairs however it was saved, or a message that says what is wrong with it."""

from __future__ import annotations

import csv
import gzip
import io
import unittest

from program import ProgramTest

ROWS = [
    ["id", "shop name", "town"],
    ["a", "Café “Zoë”, Ltd", "Åre"],
    ["b", 'The "Rye" Bakery; est. 1921', "Bath"],
    ["c", "", "Cork"],
    ["d", "CAFÉ “ZOË”,\nLTD", "Derby"],
    ["e", 'the "rye"  bakery; est. 1921', ""],
]
PAIRS = [("a", "d", 1), ("b", "e", 1)]
FLAGS = ("--column", "shop name", "--id", "id", "-t", "0.9")


def saved(rows: list[list[str]] = ROWS, delimiter: str = ",", end: str = "\n", quote_all: bool = False) -> str:
    text = io.StringIO()
    csv.writer(text, "unix" if quote_all else "excel", delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().replace("\n", end)


class Savings(ProgramTest):
    def check(self, content: str | bytes, *flags: str, note: str = "") -> None:
        self.assertEqual(self.pairs(self.file(content, "shops.csv"), *FLAGS, *flags, note=note), PAIRS, content)

    def test_delimiters_line_ends_and_quotes(self) -> None:
        for delimiter in ",;\t|":
            for end in ("\n", "\r\n", "\r", "\r\r\n"):
                self.check(saved(delimiter=delimiter, end=end))
                self.check(saved(delimiter=delimiter, end=end, quote_all=True).rstrip())
        self.check(saved(delimiter="^"), "--delimiter", "^")
        self.check("sep=^\r\n" + saved(delimiter="^"))
        self.check('"sep=;"\n' + saved(delimiter=";"))

    def test_encodings(self) -> None:
        for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
            self.check(("\ufeff" + saved(end="\r\n")).encode(encoding))
        self.check(saved().encode("utf-16-le"), note="UTF-16LE")
        self.check(saved().encode("utf-16-be"), note="UTF-16BE")
        self.check(saved().encode("utf-16-be"), "--encoding", "utf-16")
        self.check(saved().encode("cp1252"), note="shops.csv, line 2: not UTF-8, so the file is read as Windows-1252")
        self.check(saved().encode("mac-roman"), "--encoding", "macintosh")
        self.check(saved().encode("utf-8-sig"), "--encoding", "latin1")

    def test_what_surrounds_the_rows(self) -> None:
        for title in ("Shops\n", "Shops, by town\n\n", "Shops,,\n,,\n", '"All" shops\n', "id\n", "\n\n", "a,b,c\n\n"):
            self.check(title + saved())
        self.check(saved([[" ID", "Shop  Name ", "TOWN"], *ROWS[1:]]))
        self.check(saved([["id", "shop_name", "town"], *ROWS[1:]]))
        self.check(saved([*ROWS[:2], [], ["", "", ""], *ROWS[2:], [], []]))
        self.check(saved([ROWS[0], *([*row, ""] for row in ROWS[1:])]))
        self.check(saved([*ROWS[:5], ROWS[5][:2]]), note="line 7: the row has fewer cells")
        self.check(saved() + "\x1a")

    def test_gzip_and_standard_input(self) -> None:
        data = saved().encode()
        for content in (data, gzip.compress(data), gzip.compress(data[:30]) + gzip.compress(data[30:]) + bytes(9)):
            self.check(content)
            self.assertEqual(self.pairs("-", *FLAGS, stdin=content), PAIRS)

    def test_standard_input_of_many_blocks(self) -> None:
        data = "".join(f"{row * 7919 % 100_003}\n" for row in range(100_004)).encode()
        for content in (data, gzip.compress(data, 0)):
            self.assertEqual(self.pairs("-", "-t", "1", stdin=content), [("1", "100004", 1)])


class Columns(ProgramTest):
    def test_by_number(self) -> None:
        flags = ("--column", "2", "--id", "1", "-t", "0.9")
        self.assertEqual(self.pairs(self.file(saved(delimiter=";")), *flags), PAIRS)
        self.assertEqual(self.pairs(self.file("Shops,,\n" + saved()), *flags, note="line 2: this is taken"), PAIRS)
        self.assertEqual(self.pairs(self.file(saved(ROWS[1:])), *flags, "--no-header"), PAIRS)

    def test_several_and_other_names_on_the_right(self) -> None:
        self.file("first,last,key\nAda,King,k1\nAlan,Turing,k2\n", "left")
        self.file("name;number\nalan turing;n1\n", "right")
        flags = ("--column", "first", "--column", "last", "--id", "key", "--right-column", "name", "--right-id", "2")
        self.assertEqual(self.pairs(*flags, "left", "right", "-t", "1"), [("k2", "n1", 1)])

    def test_empty_cells_and_rows_match_nothing_and_shift_nothing(self) -> None:
        self.file("name,town\nrye,a\n,b\n\n,\n,c\nrye,d\n")
        self.assertEqual(self.pairs("input", "--column", "name", "-t", "0.1"), [("1", "6", 1)])

    def test_one_column_keeps_its_commas(self) -> None:
        self.file('name\nKing, Ada\n\n"King, Ada"\nKing, Bob\n')
        self.assertEqual(self.pairs("input", "--column", "name", "-t", "1"), [("1", "3", 1)])

    def test_tab_separated_text_need_not_escape_quotes(self) -> None:
        self.file('id\tname\n1\t"Hi" there\n2\t"""hi"" there"\n')
        self.assertEqual(self.pairs("input", "--column", "name", "-t", "1"), [("1", "2", 1)])

    def test_guesses_are_told(self) -> None:
        flags = ("--column", "name", "-t", "1")
        self.file("Shops, by town\nname,town\nrye,a\nrye,b\n")
        self.assertEqual(self.pairs("input", *flags, note="line 2: this is taken for the header"), [("1", "2", 1)])
        self.assertEqual(self.pairs(self.file("id,name\n1,\n2,\n"), *flags, note='any text in "name"'), [])
        self.file("id,name\n7,rye\n7,oat\n")
        self.assertEqual(self.pairs("input", *flags, "--id", "id", note='line 3: the id "7" is not unique'), [])

    def test_no_rows(self) -> None:
        for content in ("", "\n", "id,name", "id,name\n"):
            self.assertEqual(self.pairs(self.file(content), "--column", "name", "-t", "0"), [])


class Faults(ProgramTest):
    def check(self, content: str | bytes, *parts: str, column: str = "name") -> None:
        self.assert_refused(["join", self.file(content, "t.csv"), "--column", column, "-t", "1"], *parts)

    def test_broken_tables(self) -> None:
        self.check('id,name\n1,"a\nb"\n2,"rye\n3,oat\n', "t.csv, line 4", "unclosed quote")
        self.check('id,name\n1,"rye\n2,"oat"\n', "t.csv, line 2", "unclosed quote")
        self.check('"id,name\n1,rye\n', "t.csv, line 1", "unclosed quote")
        self.check('id,name\n1,"rye"s\n', "t.csv, line 2", "closing quote")
        self.check("id,name\n1,rye\n2,King, Ada\n", "t.csv, line 3", "3 cells, but the header has 2")
        self.check("id,name,town\n1,rye,Bath\n2,oa", "t.csv, line 3", "cut off")

    def test_unclear_columns(self) -> None:
        self.check("id;title\n1;rye\n", "t.csv, line 1", 'no column "name"', '"id", "title"')
        self.check("Shops\nid,title\n1,rye\n2,oat\n", "t.csv, line 2", '"id", "title"')
        self.check("id,title\n1,rye\n", 'no column "3"', column="3")
        self.check("id,title\n1,name\n2,oat\n", '"id", "title"')
        self.check("name,name\nrye,oat\n", "columns 1 and 2")
        self.check("a,b;c\n1,2;3\n", "--delimiter", column="1")

    def test_bytes_that_are_no_text(self) -> None:
        whole = "id,name\n1,café\n2,café"
        self.check(b"id,name\n1,\0\n", "t.csv, line 2", "binary")
        self.check(b"name\n" + b"rye\n" * 700_000 + b"\0" + b"\n" * 700_000, "t.csv, line 700002", "binary")
        self.check(bytes(range(1, 256)), "t.csv, line 3", "binary")
        self.check(b"PK\3\4abc", "t.csv", "workbook")
        self.check(whole.encode()[:-1], "t.csv, line 3", "cut off")
        self.check(whole.encode("utf-16")[:-1], "t.csv, line 3", "cut off")
        self.check(whole.encode() + b"\n3,caf\xe9\n", "t.csv, line 4", "0xE9", "--encoding")
        self.check(b"id,name\n1,\x81\n", "t.csv, line 2", "0x81", "--encoding")
        self.check(gzip.compress(whole.encode())[:-9], "t.csv, line", "cut off")
        self.check(gzip.compress(whole.encode())[:-8] + bytes(8), "t.csv, line", "damaged")

    def test_a_table_is_not_read_as_lines(self) -> None:
        for name in ("t.csv", "T.TSV", "t.csv.gz"):
            self.assert_refused(["join", self.file("name\nrye\nrye\n", name), "-t", "1"], name, "--column", '"name"')
        self.assertEqual(self.pairs("t.csv", "-t", "1", "--input-format", "lines"), [("2", "3", 1)])


if __name__ == "__main__":
    unittest.main()
