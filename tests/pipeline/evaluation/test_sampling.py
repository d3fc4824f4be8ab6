"""The measures of a sample's quality."""

from math import log

import numpy as np
import pyarrow as pa
import pytest

from pipeline.evaluation.sampling import sample_measures


def statistics(terms, df, ctf):
    columns = {"term": pa.array(list(terms), pa.string()), "df": df, "ctf": ctf}
    return pa.table(columns).cast(pa.schema({"term": pa.string(), "df": pa.int64(), "ctf": pa.int64()}))


def test_sampling():
    full = pa.table({"term": ["computer", "science", "neural"], "df": [1, 3, 1], "ctf": [2, 7, 1]})
    sample = pa.table({"term": ["science", "computer"], "df": [2, 1], "ctf": [6, 2]})
    kl = 0.75 * log(0.75 / 0.7) + 0.25 * log(0.25 / 0.2)
    expected = {"ctf_ratio": 0.9, "Spearman": 1, "df1": 0.5, "KL": kl, "likelihood": log(0.25)}
    assert sample_measures(sample, full, ["computer"]) == pytest.approx(expected)


def test_an_uneven_sample():
    full = statistics("abcde", [9, 2, 5, 7, 1], [10, 20, 6, 11, 3])
    sample = statistics("dbac", [1, 1, 3, 1], [1, 5, 4, 2])
    expected = {
        "ctf_ratio": 47 / 50,
        "Spearman": np.corrcoef([2, 2, 4, 2], [3, 1, 4, 2])[0, 1],
        "df1": 3 / 4,
        "KL": sum(
            own / 12 * log(own / 12 / (true / 50)) for own, true in [(1, 11), (5, 20), (4, 10), (2, 6)]
        ),
        "likelihood": (2 * log(5 / 12) + log(1e-7)) / 3,
    }
    assert sample_measures(sample, full, "beb") == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_terms_that_the_collection_lacks():
    full = statistics("abc", [9, 2, 5], [10, 24, 6])
    sample = pa.table({"term": list("bxa"), "df": [0.4, 0.7, 2.5], "ctf": [1.5, 2.0, 4.5]})
    expected = {
        "ctf_ratio": 34 / 40,
        "Spearman": np.corrcoef([1, 2, 3], [2, 1, 3])[0, 1],
        "df1": 0,
        "KL": 0.25 * log(0.25 / 0.6) + 0.75 * log(0.75 / 0.25),
        "likelihood": log(2 / 8),
    }
    assert sample_measures(sample, full, "x") == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("df", "true_df"), [([1, 1], [2, 3]), ([1, 2], [3, 3])])
def test_equal_frequencies_have_no_correlation(df, true_df):
    found = sample_measures(statistics("ab", df, df), statistics("ab", true_df, true_df), "a")
    assert np.isnan(found["Spearman"])


@pytest.mark.parametrize(("terms", "share"), [("", 0), ("a", 1)])
def test_a_collection_of_one_word_or_none(terms, share):
    whole = statistics(terms, [1] * len(terms), [1] * len(terms))
    found = sample_measures(whole, whole, "")
    assert (found["ctf_ratio"], found["df1"], found["KL"]) == (share, share, 0)
