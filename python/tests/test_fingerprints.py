"""RDKit's fingerprints, against RDKit's own scores."""

import itertools
import pickle

import numpy as np
import pandas
import polars
import pytest
import ssjoin
from rdkit import Chem, DataStructs
from rdkit.Chem import rdFingerprintGenerator, rdMolDescriptors
from reference import assert_same

SMILES = ["CCO", "CCCO", "CCCCCCCCO", "c1ccccc1O", "CC(=O)Oc1ccccc1C(=O)O", "CC(C)Cc1ccc(cc1)C(C)C(=O)O", "OCCCCCCCC"]
MOLECULES = [Chem.MolFromSmiles(each) for each in SMILES]
MORGAN = rdFingerprintGenerator.GetMorganGenerator(radius=2)
KINDS = {
    "bits": MORGAN.GetFingerprint,
    "sparse bits": MORGAN.GetSparseFingerprint,
    "counts": MORGAN.GetCountFingerprint,
    "sparse counts": MORGAN.GetSparseCountFingerprint,
    "167 bits": rdMolDescriptors.GetMACCSKeysFingerprint,
    "atom pairs": rdFingerprintGenerator.GetAtomPairGenerator().GetSparseCountFingerprint,
}


def fingerprints(kind):
    return list(map(KINDS[kind], MOLECULES))


@pytest.mark.parametrize("kind", KINDS)
def test_scores_are_rdkits(kind):
    rows = fingerprints(kind)
    scores = np.array([[DataStructs.TanimotoSimilarity(one, other) for other in rows] for one in rows])
    both = [(i, j, scores[i, j]) for i, j in itertools.product(range(len(rows)), repeat=2) if scores[i, j] >= 0.05]
    once = [pair for pair in both if pair[0] < pair[1]]
    assert len(once) > 5
    for column in (rows, iter(rows), [*rows, None], pandas.Series(rows), polars.Series(rows, dtype=polars.Object)):
        assert_same(ssjoin.self_join(column, 0.05), once)
    frame = pandas.DataFrame({"id": range(len(rows)), "fp": rows})
    assert_same(ssjoin.merge(frame, frame, "fp", 0.05)[["id", "id_right", "score"]].itertuples(index=False), both)
    assert ssjoin.drop_duplicates(frame, "fp", 1)["id"].tolist() == [i for i in frame.id if 1 not in scores[i, :i]]

    index = pickle.loads(pickle.dumps(ssjoin.Index(rows[:-1], 0.05)))
    index.insert(rows[-1])
    assert_same(index.query_each(rows), both)
    assert_same([(at, *hit) for at, row in enumerate(rows) for hit in index.query(row)], both)


@pytest.mark.parametrize(("kind", "score"), [("bits", 5 / 9), ("counts", 1 / 2)])
def test_ethanol_and_propanol(kind, score):
    assert_same(ssjoin.self_join(fingerprints(kind)[:2], 0.1), [(0, 1, score)])


def test_a_bit_is_the_number_of_its_column():
    rows = fingerprints("167 bits")
    matrix = np.array([list(row) for row in rows])
    assert list(ssjoin.join(rows, matrix, 0.3)) == list(ssjoin.join(matrix, matrix, 0.3))
    sparse = MORGAN.GetSparseFingerprint(MOLECULES[0])
    features = list(MORGAN.GetSparseCountFingerprint(MOLECULES[0]).GetNonzeroElements())
    assert max(features) > 2**31 and ssjoin.count([sparse], [features], 1) == 1


def test_counts_of_huge_features():
    one, other = DataStructs.ULongSparseIntVect(2**64 - 1), DataStructs.ULongSparseIntVect(2**64 - 1)
    one[2**64 - 2], one[0], other[2**64 - 2], other[2**44 - 2] = 3, 2, 2, 3
    assert_same(ssjoin.self_join([one, other], 0.1), [(0, 1, DataStructs.TanimotoSimilarity(one, other))])
    one[5] = -1
    with pytest.raises(ValueError, match=r"rows\[0\] has the count -1"):
        ssjoin.count([one], 0.5)


@pytest.mark.parametrize(("other", "words"), [("167 bits", "167"), ("counts", "2048 counts")])
def test_fingerprints_that_do_not_fit_together(other, words):
    ours, theirs = fingerprints("bits"), fingerprints(other)
    for call in (
        lambda: ssjoin.count(ours + theirs, 0.5),
        lambda: ssjoin.count(ours, theirs, 0.5),
        lambda: ssjoin.Index(ours, 0.5).query(theirs[0]),
        lambda: ssjoin.Index(ours, 0.5).insert_each(theirs),
    ):
        with pytest.raises(ValueError, match=words):
            call()


def test_what_else_is_refused():
    frame = pandas.DataFrame({"name": SMILES, "molecule": MOLECULES, "fp": fingerprints("bits")})
    with pytest.raises(TypeError, match="is Mol"):
        ssjoin.drop_duplicates(frame, "molecule", 0.5)
    with pytest.raises(TypeError, match="the column fp has fingerprints"):
        ssjoin.drop_duplicates(frame, ["name", "fp"], 0.5)
    with pytest.raises(ValueError, match="count vectors"):
        ssjoin.count(fingerprints("counts"), 0.5, weights={80: 2})
