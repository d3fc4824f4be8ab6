"""Joint classification of the collections."""

import numpy as np

from ...core.arrays import Floats
from ...learning.learner import Model
from ...learning.logistic import fit_logistic, log_odds, sigmoid
from .classifier import JudgedClassifier

# The intercept and the weights of `_evidence` that leave each classifier's answer as it is.
_INDEPENDENT = np.array([0.0, 1.0, 0.0])


class JointClassifier(JudgedClassifier):
    """`classifier-judged`, with each collection raised by the probabilities of those like it.

    The project's choices: two collections are as alike as their training labels are positively correlated,
    and joint inference is one mean-field step, whose weights a second logistic model learns.
    """

    name = "classifier-joint"
    paper = "Hong et al. 2010"

    def _fit(self, features: Floats, labels: Floats) -> Model:
        model = super()._fit(features, labels)
        likeness = _likeness(labels)
        separate = super()._logits
        evidence = np.concatenate([_evidence(separate(model, rows), likeness) for rows in features])
        joint = fit_logistic(evidence, labels.ravel(), prior=_INDEPENDENT)
        return model | {"likeness": likeness, "joint": joint}

    def _logits(self, model: Model, features: Floats) -> Floats:
        return log_odds(model["joint"], _evidence(super()._logits(model, features), model["likeness"]))


def _likeness(labels: Floats) -> Floats:
    """The correlation of each two collections' labels; 0 if it is negative or undefined, and with itself."""
    centred = labels - labels.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    scaled = centred / np.where(lengths > 0, lengths, 1)
    likeness: Floats = np.maximum(scaled.T @ scaled, 0)
    np.fill_diagonal(likeness, 0)
    return likeness


def _evidence(own_logits: Floats, likeness: Floats) -> Floats:
    return np.column_stack([own_logits, likeness @ sigmoid(own_logits)])
