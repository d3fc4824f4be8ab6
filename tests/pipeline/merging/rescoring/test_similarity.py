from math import log

import numpy as np
import pytest

from pipeline.core.source import Results
from tests.pipeline.merging.rescoring.snippets import request, scores


def test_similarity_sums_the_cosines_with_the_other_top_results():
    texts = ["cat cat dog", "cat owl", "hen dog dog owl", "dog cow cat", ""]
    words = ["cat", "dog", "owl", "hen", "cow"]
    idf = [log(1 + 5 / df) for df in (3, 3, 2, 1, 1)]
    vectors = [np.array([text.split().count(word) for word in words]) * idf for text in texts]
    units = [vector / (np.linalg.norm(vector) or 1) for vector in vectors]
    expected = [sum(units[own] @ units[top] for top in (0, 1, 3, 4) if top != own) for own in range(5)]
    made = request("cat", Results([*"abc"], snippets=texts[:3]), Results([*"de"], snippets=texts[3:]))
    assert scores("similarity:top=2", made) == pytest.approx(expected)
