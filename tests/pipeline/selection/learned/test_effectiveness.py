"""The selector `effectiveness`, against values computed independently."""

import numpy as np
import pytest

from tests import toy
from tests.pipeline.selection import uneven
from tests.pipeline.selection.learned.three_queries import NAMES, select


def test_effectiveness_adds_the_share_of_the_top_to_cori():
    samples = {name: uneven.SAMPLES[name] for name in NAMES}
    summary = toy.summary(samples, [21, 150, 30])
    cori = uneven.select("cori", "cat dog dog", samples=samples, sizes=[21, 150, 30]).scores
    scores = select("effectiveness:top=3,weight=0.6", summary=summary).scores
    shares = np.mean([[2 / 3, 0, 1 / 3], [0, 1 / 3, 2 / 3], [0, 1 / 2, 1 / 2]], axis=0)
    assert scores - cori == pytest.approx(0.6 * shares)
