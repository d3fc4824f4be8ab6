"""The selector `classifier-joint`, against values computed independently."""

import numpy as np
import pytest
from scipy.special import expit, logit

from tests.pipeline.selection.learned.logistic_reference import (
    JUDGED,
    classifier_logits,
    fitted,
)
from tests.pipeline.selection.uneven import select


def test_the_joint_classifier_adds_the_probabilities_of_like_collections():
    with np.errstate(invalid="ignore"):
        likeness = np.nan_to_num(np.corrcoef(JUDGED.T)).clip(0) * (1 - np.eye(5))
    assert likeness.any()
    *past, new = [np.column_stack([own, likeness @ expit(own)]) for own in classifier_logits(JUDGED, 30)]
    weights = fitted(np.concatenate(past), JUDGED.ravel(), prior=np.array([0, 1, 0]))
    assert logit(select("classifier-joint").scores) == pytest.approx(weights[0] + new @ weights[1:], abs=0.01)
