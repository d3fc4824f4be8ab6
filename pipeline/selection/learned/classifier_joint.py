"""Joint classification of the collections."""

import numpy as np

from ...core.arrays import Floats
from ...learning.learner import Model
from ...learning.logistic import fit_logistic, log_odds, sigmoid
from .classifier import JudgedClassifier

# The intercept and the weights of `_evidence` that leave each classifier's answer as it is.
_INDEPENDENT = np.array([0.0, 1.0, 0.0])


class JointClassifier(JudgedClassifier):
    """Raises each collection's `classifier-judged` probability by those of similar collections.

    `penalty` is as in `classifier`. Two details are the project's choice. The similarity of two collections
    is the correlation of their training labels, if it is positive. Joint inference is one mean-field step,
    whose weights are learned by a second logistic model.
    """

    name = "classifier-joint"
    paper = "Hong et al. 2010"

    def _fit(self, features: Floats, labels: Floats) -> Model:
        model = super()._fit(features, labels)
        similarity = _label_similarity(labels)
        separate = super()._logits
        evidence = np.concatenate([_evidence(separate(model, rows), similarity) for rows in features])
        joint = fit_logistic(evidence, labels.ravel(), prior=_INDEPENDENT)
        return model | {"likeness": similarity, "joint": joint}

    def _logits(self, model: Model, features: Floats) -> Floats:
        return log_odds(model["joint"], _evidence(super()._logits(model, features), model["likeness"]))


def _label_similarity(labels: Floats) -> Floats:
    """Return the correlation of the labels of each pair of collections.

    It is 0 where the correlation is negative or undefined, and on the diagonal.
    """
    centred = labels - labels.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    scaled = centred / np.where(lengths > 0, lengths, 1)
    similarity: Floats = np.maximum(scaled.T @ scaled, 0)
    np.fill_diagonal(similarity, 0)
    return similarity


def _evidence(own_logits: Floats, similarity: Floats) -> Floats:
    return np.column_stack([own_logits, similarity @ sigmoid(own_logits)])
