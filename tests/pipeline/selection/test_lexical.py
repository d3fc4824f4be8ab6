"""The selectors that read term statistics, against the survey's formulas term by term."""

from math import log, prod, sqrt
from statistics import pvariance

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.selection.base import SELECTORS
from pipeline.selection.lexicon.cori import normalized_beliefs
from tests.pipeline.selection import uneven
from tests.pipeline.selection.uneven import DOCUMENTS, KNOWN, SAMPLES, SCALE, SIZES, df, select

ALL = len(DOCUMENTS["all"])


def bgloss(name):
    return SIZES[name] * prod(df(term, name) / len(SAMPLES[name]) for term in KNOWN)


def vgloss(name):
    total = 0
    for words in DOCUMENTS[name]:
        weights = {word: 1 + log(words.count(word)) for word in words}
        norm = sqrt(sum(weight**2 for weight in weights.values()))
        for term, repeats in KNOWN.items():
            total += (1 + log(repeats)) * log(ALL / df(term, "all")) * weights.get(term, 0) / norm
    return total * SCALE[name]


def cue_validity(term, name):
    inside = df(term, name) / len(SAMPLES[name])
    outside = (df(term, "all") - df(term, name)) / (ALL - len(SAMPLES[name]))
    return inside / (inside + outside)


def cvv(name):
    return sum(
        repeats * pvariance([cue_validity(term, other) for other in SAMPLES]) * df(term, name)
        for term, repeats in KNOWN.items()
    )


def inner_product(name):
    return sum(
        log(1 + repeats) * log(1 + df(term, name)) * log(1 + ALL / df(term, "all")) ** 2
        for term, repeats in KNOWN.items()
    )


@pytest.mark.parametrize(
    ("method", "formula"),
    [
        ("cori", uneven.cori),
        ("all", uneven.cori),
        ("lm", uneven.likelihood),
        ("bgloss", bgloss),
        ("vgloss", vgloss),
        ("cvv", cvv),
        ("inner-product", inner_product),
    ],
)
def test_scores_and_order(method, formula):
    expected = [formula(name) for name in SAMPLES]
    selection = select(method)
    assert selection.scores == pytest.approx(expected, rel=1e-9)
    assert selection.scores[selection.order] == pytest.approx(sorted(expected, reverse=True))
    assert selection.chosen == (5 if method == "all" else 4)


def test_beliefs_are_normalised_between_no_match_and_a_saturated_one():
    highest = 0.4 + 0.6 * sum(repeats * uneven.cori_idf(term) for term, repeats in KNOWN.items()) / 5
    request = uneven.request()
    expected = [(uneven.cori(name) - 0.4) / (highest - 0.4) for name in SAMPLES]
    assert normalized_beliefs(request.query, request.summary.lexicon) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("cori", [0.4 + 0.6 * log(2.5) / log(3) / (1 + 50 + 300), 0.4]),
        ("lm", [0, log(0.5)]),
        ("bgloss", [7, 0]),
        ("vgloss", [0, 0]),
        ("cvv", [0.25, 0]),
        ("inner-product", [log(2) ** 4, 0]),
    ],
)
def test_one_sampled_word_beside_an_empty_sample(method, expected):
    scores = select(method, "cat", samples={"a": ["cat"], "b": []}, sizes=[7, 3]).scores
    assert scores == pytest.approx(expected)


@pytest.mark.parametrize("method", [name for name, kind in SELECTORS.members.items() if not kind.needs])
@pytest.mark.parametrize("sample", [[], ["dog"]])
def test_samples_that_say_nothing_give_finite_scores_and_ask_k(method, sample):
    selection = select(method, "cat", 2, {"a": sample, "b": []}, [len(sample), 0])
    assert np.isfinite(selection.scores).all()
    assert selection.chosen == (2 if selection.depths is None else np.count_nonzero(selection.depths))


def test_equal_scores_keep_the_order_of_the_collections():
    samples = {f"c{number}": ["cat"] for number in range(40)}
    order = select("size", samples=samples, sizes=[1, 2] * 20).order
    assert order.tolist() == [*range(1, 40, 2), *range(0, 40, 2)]


def test_random_follows_the_seed_and_the_query():
    def drawn(text, seed):
        return tuple(select("random", text, seed=seed).scores)

    assert drawn("cat", 1) == drawn("cat", 1)
    assert len({drawn("cat", 1), drawn("cat", 2), drawn("dog", 1)}) == 3


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("oracle-central", "an oracle runs only in an experiment on a partitioned corpus"),
        ("oracle-relevance", "an oracle runs only in an experiment on a partitioned corpus"),
        ("taily", "taily needs cooperating collections"),
    ],
)
def test_a_selector_without_its_privilege_is_refused(method, message):
    with pytest.raises(InputError, match=f"^{message}$"):
        select(method)
