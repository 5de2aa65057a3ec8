"""The same tables give the same results as with the command, which the variable SSJOIN names."""

import io
import os
import random
import re
import subprocess

import pandas
import pytest
import ssjoin

pytestmark = [
    pytest.mark.skipif("SSJOIN" not in os.environ, reason="the command was not built"),
    pytest.mark.filterwarnings("ignore::ssjoin.InputWarning"),
]
WORDS = ["Acme", "ACME", "Café", "cafe", "Straße", "STRASSE", "ltd", "Ltd.", "東京都", "& Co;", "O'Brien", "NA"]


@pytest.fixture
def tables(tmp_path):
    rng = random.Random(4)
    frames = []
    for name in ("left.csv", "right.csv"):
        rows = [
            (" ".join(rng.choices(WORDS, k=rng.randrange(5))), rng.choice(["a", "b", " a", ""])) for _ in range(150)
        ]
        frames.append(pandas.DataFrame(rows, columns=["name", "city"]).reset_index(names="id"))
        frames[-1].to_csv(tmp_path / name, index=False)
    return frames


def command(folder, line):
    result = subprocess.run([os.environ["SSJOIN"], *line.split()], cwd=folder, capture_output=True, check=True)
    return pandas.read_csv(io.BytesIO(result.stdout))


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--tokens words --strip-accents --missing NA", {"tokens": "words", "strip_accents": True, "missing": "NA"}),
        ("--tokens qgram:2 --pad --keep-case", {"tokens": "qgram:2", "pad": True, "keep_case": True}),
        ("--tokens plain --number-repeats", {"tokens": "plain", "number_repeats": True}),
        ("--tokens split:; -m containment", {"tokens": "split:;", "measure": "containment"}),
        ("--tokens shingle:2 --same city", {"tokens": "shingle:2", "same": "city"}),
        ("-m cosine --weights idf --top 2 --ties", {"measure": "cosine", "weights": "idf", "top": 2, "ties": True}),
        ("-m tversky --alpha 0.9 --beta 0.1", {"measure": "tversky", "alpha": 0.9, "beta": 0.1}),
        ("--one-to-one --how left", {"one_to_one": True, "how": "left"}),
        ("-c city", {"on": ["name", "city"]}),
    ],
)
def test_merge(tmp_path, tables, flags, keywords):
    theirs = command(tmp_path, f"join left.csv right.csv -c name --id id -t 0.5 {flags}")
    ours = ssjoin.merge(*tables, **{"on": "name", "threshold": 0.5, **keywords})
    assert len(ours) > 20
    assert ours["id"].tolist() == theirs["left"].tolist()
    assert ours["id_right"].fillna(-1).tolist() == theirs["right"].fillna(-1).tolist()
    assert ours["score"].tolist() == pytest.approx(theirs["score"].tolist(), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("how", ["semi", "anti"])
@pytest.mark.parametrize(("measure", "threshold"), [("jaccard", 0), ("jaccard", 0.7), ("containment", 0.9)])
@pytest.mark.parametrize("inputs", [1, 2])
def test_semi_and_anti_with_top(tmp_path, tables, how, measure, threshold, inputs):
    files = " ".join(["left.csv", "right.csv"][:inputs])
    theirs = command(tmp_path, f"join {files} -c name -m {measure} -t {threshold} --how {how} --top 1")
    join = ssjoin.self_join if inputs == 1 else ssjoin.join
    ours = join(*(each["name"] for each in tables[:inputs]), threshold, measure=measure, how=how, top=1)
    assert ours.tolist() == theirs["id"].tolist()


@pytest.mark.parametrize("linkage", ["single", "leader", "butina"])
@pytest.mark.parametrize("keep", ["first", "last", "longest", "min:city"])
def test_drop_duplicates(tmp_path, tables, linkage, keep):
    theirs = command(tmp_path, f"cluster left.csv -c name -t 0.5 --keep {keep} --linkage {linkage}")
    ours = ssjoin.drop_duplicates(tables[0], "name", 0.5, linkage=linkage, keep=keep)
    assert ours["id"].tolist() == theirs["id"].tolist()


def test_the_warnings_are_the_commands_notes(tmp_path, tables):
    line = [os.environ["SSJOIN"], "join", "left.csv", "right.csv", "-c", "name", "--same", "city", "-t", "0.5"]
    notes = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    with pytest.warns(ssjoin.InputWarning) as caught:
        ssjoin.merge(*tables, on="name", threshold=0.5, same="city")
    expected = re.sub(r"ssjoin: note: |\.csv", "", notes).replace("--same", "same=")
    assert [str(each.message) for each in caught] == expected.replace("--missing NA", 'missing=["NA"]').splitlines()
