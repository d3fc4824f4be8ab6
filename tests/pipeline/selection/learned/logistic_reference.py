"""The logistic selectors' features and fits, computed independently with scipy's optimiser."""

from functools import cache
from math import log

import numpy as np
from scipy.optimize import minimize

from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.toy_training import TEXTS, training
from tests.pipeline.selection.uneven import select

EXAMPLES = training(uneven.request().summary).examples
JUDGED = np.array([[grades.any() for grades in example.grades] for example in EXAMPLES], float)


def fitted(rows, labels, penalty=1, prior=0):
    def loss(weights):
        logits = weights[0] + rows @ weights[1:]
        away = (weights - prior) ** 2
        return (np.logaddexp(0, logits) - labels * logits).sum() + (
            0.01 * away[0] + penalty * away[1:].sum()
        ) / 2

    return minimize(loss, np.zeros(rows.shape[1] + 1), tol=1e-8).x


def scaled(past, new):
    rows = np.concatenate(past)
    return [(np.array(features) - rows.mean(axis=0)) / rows.std(axis=0) for features in (past, new)]


def unit_tf_idf(text):
    query = toy.ANALYZER.query(text)
    counts = dict(zip(query.terms, query.counts, strict=True))
    holders = {"cat": 2, "dog": 2, "fish": 2, "bird": 1, "frog": 1}
    vector = np.array([counts.get(word, 0) * log(1 + 5 / count) for word, count in holders.items()])
    return vector / np.linalg.norm(vector)


@cache
def selector_columns(text):
    columns = [select(name, text).scores for name in ("cori", "lm", "redde-top", "crcs-lin", "crcs-exp")]
    return [(scores - min(scores)) / (max(scores) - min(scores)) for scores in columns]


def classifier_features(text, labels):
    weights = [(unit_tf_idf(text) @ unit_tf_idf(other)) ** 2 * (other != text) for other in TEXTS]
    return np.column_stack([*selector_columns(text), weights @ labels / (sum(weights) or 1)])


def classifier_logits(labels, penalty):
    """Those of the training queries, then of the new one."""
    past = [classifier_features(text, labels) for text in TEXTS]
    past, new = scaled(past, classifier_features(uneven.TEXT, labels))
    shared = fitted(np.concatenate(past), labels.ravel())
    own = np.array([fitted(past[:, n], labels[:, n], penalty, shared) for n in range(5)])
    return [own[:, 0] + (features * own[:, 1:]).sum(axis=1) for features in (*past, new)]
