"""The selectors `classifier` and `classifier-judged`, against values computed independently."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit

from pipeline.selection.learned import classifier
from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.learned.logistic_reference import (
    EXAMPLES,
    JUDGED,
    classifier_logits,
)
from tests.pipeline.selection.toy_training import training
from tests.pipeline.selection.uneven import select

IN_TOP = np.array([[n in dict(example.merged[:10]) for n in range(5)] for example in EXAMPLES], float)


@pytest.mark.parametrize(("method", "labels"), [("classifier", IN_TOP), ("classifier-judged", JUDGED)])
def test_classifiers(method, labels):
    scores = select(f"{method}:penalty=2").scores
    assert logit(scores) == pytest.approx(classifier_logits(labels, 2)[-1], abs=0.01)


def test_the_labels_of_a_repeated_query_are_not_among_its_features(monkeypatch):
    texts = ["cat dog", "The dogs, and cats", "frog"]
    examples = [
        replace(one, query=toy.ANALYZER.query(text)) for one, text in zip(EXAMPLES, texts, strict=False)
    ]
    monkeypatch.setattr(classifier.Classifier, "_fit", lambda self, features, labels: {"features": features})
    model = classifier.Classifier().learn(replace(training(uneven.request().summary), examples=examples))
    assert model["labels"][:2].any()
    assert not model["features"][:, :, -1].any()
