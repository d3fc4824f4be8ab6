"""Properties that are checked across all summary methods."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.summaries.building import summarize
from pipeline.summaries.methods.base import SUMMARIZERS
from tests.pipeline.summaries.small_samples import TERMS, summary

WORDS = [f"w{number}x" for number in range(60)]
SIZES = {"large": (25, 900.0), "empty": (0, 0.0), "small": (3, 3.0), "middle": (9, 40.0), "mute": (1, 5.0)}


def summary_of(name, seed, sizes=SIZES):
    random = np.random.default_rng(seed)
    rows = []
    for collection, (sampled, _) in sizes.items():
        chances = random.dirichlet(np.full(len(WORDS), 0.2))
        for number in range(sampled):
            words = random.choice(WORDS, random.integers(1, 70), p=chances)
            text = "of the" if collection == "mute" else " ".join(words)
            rows.append(
                {"collection": collection, "identity": f"{collection}{number}", "title": "", "text": text}
            )
    listed = [{"collection": key, "documents": count, "size": size} for key, (count, size) in sizes.items()]
    return summarize(pa.Table.from_pylist(rows), listed, "english", SUMMARIZERS.parse(name))


@pytest.mark.parametrize(
    "method, in_a, in_b, words",
    [
        ("plain", [2, 4, 4, 3, 1], [0, 0, 1, 3, 2], [14, 0, 6]),
        ("prune", [2, 0, 4, 3, 0], [0, 0, 0, 0, 2], [14, 0, 6]),
        ("prune:min_df=1,most=1", [0, 4, 0, 0, 0], [0, 0, 0, 3, 0], [14, 0, 6]),
        ("prune:most=2", [0, 0, 4, 3, 0], [0, 0, 0, 0, 2], [14, 0, 6]),
        ("first-n:n=2", [1, 0, 2, 2, 1], [0, 0, 1, 2, 1], [6, 0, 4]),
        ("n-term:n=2,by=tf", [2, 4, 4, 0, 0], [0, 0, 1, 3, 2], [10, 0, 6]),
        # ln(1 + 5/df) is 1.25 for ant, 1.79 for bee, 0.81 for cat and dog, and 0.98 for elk.
        ("n-term:n=1", [1, 4, 2, 0, 0], [0, 0, 0, 3, 1], [7, 0, 4]),
        ("n-term:n=2", [2, 4, 3, 0, 1], [0, 0, 1, 3, 2], [10, 0, 6]),
    ],
)
def test_the_occurrences_that_are_kept(method, in_a, in_b, words):
    lexicon = summary(method).lexicon
    assert lexicon.ctf(TERMS).T.tolist() == [in_a, [0] * 5, in_b]
    assert lexicon.words.tolist() == words


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SUMMARIZERS.members)
def test_counts_stay_on_the_scale_of_the_sample(name, seed):
    lexicon = summary_of(name, seed).lexicon
    assert lexicon.collections == tuple(SIZES)
    assert list(zip(lexicon.documents, lexicon.sizes, strict=True)) == list(SIZES.values())
    df, ctf, weight = lexicon.df(WORDS), lexicon.ctf(WORDS), lexicon.weight(WORDS)
    assert all(np.isfinite(each).all() and (each >= 0).all() for each in (df, ctf, weight))
    assert (df <= lexicon.documents + 1e-9).all()
    assert (ctf.sum(axis=0) <= lexicon.words + 1e-6).all()
    assert ((df > 0) == (ctf > 0)).all()
    assert df[:, 0].any()
    assert not df[:, 1].any()
    assert not lexicon.df(["unheard"]).any()


@pytest.mark.parametrize("name", SUMMARIZERS.members)
def test_a_method_repeats_itself_and_leaves_the_sample_index_alone(name):
    first, again, plain = summary_of(name, 5), summary_of(name, 5), summary_of("plain", 5)
    assert (first.lexicon.ctf(WORDS) == again.lexicon.ctf(WORDS)).all()
    query = plain.analyzer.query(" ".join(WORDS))
    assert (first.csi.scores(query) == plain.csi.scores(query)).all()


@pytest.mark.parametrize("name", SUMMARIZERS.members)
def test_one_collection_without_terms_is_summarized(name):
    assert not summary_of(name, 0, {"mute": (1, 5.0)}).lexicon.df(WORDS).any()
