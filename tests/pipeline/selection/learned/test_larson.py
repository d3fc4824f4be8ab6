"""The selector `larson`, against values computed independently."""

from math import log, sqrt
from statistics import mean

import numpy as np
import pytest
from scipy.special import expit

from tests.pipeline.selection import uneven
from tests.pipeline.selection.learned.logistic_reference import JUDGED, fitted, scaled
from tests.pipeline.selection.toy_training import TEXTS
from tests.pipeline.selection.uneven import SAMPLES, SCALE, ctf, length, select


def larson_features(text, name):
    words = text.split()
    shared = {word for word in words if ctf(word, name)}
    logs = [
        (
            log(words.count(word)),
            log(ctf(word, name) * SCALE[name]),
            log(5 / sum(ctf(word, other) > 0 for other in SAMPLES)),
        )
        for word in shared
    ]
    means = map(mean, zip(*logs, strict=True)) if logs else (0, 0, 0)
    return [sqrt(len(words)), sqrt(length(name) * SCALE[name]), log(1 + len(shared)), *means]


def test_larson():
    past = np.array([[larson_features(text, name) for name in SAMPLES] for text in TEXTS])
    new = np.array([larson_features(uneven.TEXT, name) for name in SAMPLES])
    varied = [0, 1, 2, 4, 5]  # No training query repeats a word.
    past, new = scaled(past[..., varied], new[:, varied])
    weights = fitted(np.concatenate(past), JUDGED.ravel())
    assert select("larson").scores == pytest.approx(expit(weights[0] + new @ weights[1:]), abs=1e-4)
