"""The lexicon of term statistics."""

import numpy as np
import pytest

from tests.pipeline.selection.uneven import (
    revised_lexicon,
)


def test_the_mean_weight_stands_in_for_an_unknown_peak():
    assert revised_lexicon().peak(["cat", "zebra"]) == pytest.approx(np.array([[0.1, 0.8], [0, 0]]))
