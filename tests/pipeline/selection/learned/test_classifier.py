"""The selectors `classifier` and `classifier-judged`, against values computed independently."""

import numpy as np
import pytest
from scipy.special import logit

from tests.pipeline.selection.learned.logistic_reference import (
    EXAMPLES,
    JUDGED,
    classifier_logits,
)
from tests.pipeline.selection.uneven import select

IN_TOP = np.array([[n in dict(example.merged[:10]) for n in range(5)] for example in EXAMPLES], float)


@pytest.mark.parametrize(("method", "labels"), [("classifier", IN_TOP), ("classifier-judged", JUDGED)])
def test_classifiers(method, labels):
    scores = select(f"{method}:penalty=2").scores
    assert logit(scores) == pytest.approx(classifier_logits(labels, 2)[-1], abs=0.01)
