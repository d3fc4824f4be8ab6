import numpy as np
import pytest

from pipeline.core.errors import RerankerError
from pipeline.merging.reranking.reranker import Reranker


@pytest.mark.parametrize(
    "answer", [None, 1.0, [1], [1, np.nan], ["1", "2"], {0: 1, 1: 2}, {1, 2}, [[1, 2], [3, 4]], [1, None]]
)
def test_anything_but_a_number_for_each_text_is_refused(answer):
    with pytest.raises(RerankerError, match="one finite number for each of 2 texts"):
        Reranker(lambda *_: answer).scores("q", ["a", "b"])


@pytest.mark.parametrize("answer", [(2, 1), np.array([[2.0], [1.0]]), iter([2, 1])])
def test_scores_may_come_in_any_ordered_form(answer):
    assert Reranker(lambda *_: answer).scores("q", ["a", "b"]).tolist() == [2, 1]
