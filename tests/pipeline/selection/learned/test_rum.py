"""The selector `rum`, against values computed independently."""

import pytest

from tests.pipeline.selection.learned.relevance_reference import judged, probability, select
from tests.pipeline.selection.uneven import SAMPLES


def test_rum_marks_down_an_engine_that_ranks_badly():
    # Twice the engine's first result is centrally third, its second first and its third second.
    examples = [judged([0, 0, 0], [(0, 1), (0, 2), (0, 0)])] * 2
    scores = [probability(name, 1) for name in SAMPLES]
    scores[0] = (probability("a", 1) + 2 * probability("a", 3)) / 3
    assert select("rum:top=1", examples).scores == pytest.approx(scores)
