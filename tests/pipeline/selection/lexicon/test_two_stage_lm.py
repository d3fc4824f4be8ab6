"""The selector `two-stage-lm`, against values computed independently."""

from math import log

import pytest

from tests.pipeline.selection.uneven import KNOWN, SAMPLES, ctf, length, ranked, select


def share(term, names):
    return sum(ctf(term, name) for name in names) / sum(map(length, names))


def likelihood(model):
    return sum(repeats * log(model(term) / 2 + share(term, ["all"]) / 2) for term, repeats in KNOWN.items())


@pytest.mark.parametrize(
    ("k", "breadth", "kept"), [(1, 1, "b"), (1, 2, "bad"), (2, 2, "badce"), (4, 1, "badce"), (3, 1, "bad")]
)
def test_two_stage_keeps_the_best_categories_and_smooths_by_them(category_file, k, breadth, kept):
    categories = {"a": "ad", "b": "b", "c": "ce", "d": "ad", "e": "ce"}
    by_category = {
        names: likelihood(lambda term, names=names: share(term, names)) for names in categories.values()
    }
    assert sorted(by_category, key=by_category.get, reverse=True) == ["b", "ad", "ce"]
    scores = {
        name: likelihood(
            lambda term, name=name: 0.7 * share(term, name) + 0.3 * share(term, categories[name])
        )
        for name in SAMPLES
    }
    method = f"two-stage-lm:file={category_file('X/1,a;d X/2,c;e')},topic_weight=0.3,breadth={breadth}"
    selection = select(method, k=k)
    assert selection.scores == pytest.approx(list(scores.values()))
    assert ranked(selection) == "".join(sorted(SAMPLES, key=lambda name: (name not in kept, -scores[name])))
