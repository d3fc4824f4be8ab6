from math import sqrt

import pytest

from pipeline.core.source import Results
from tests.pipeline.merging.rescoring.snippets import request, scores


def test_rasolofo_takes_the_title_or_else_the_snippet():
    titled = Results(
        ["a", "b", "c"],
        titles=["Cats and\ncows", "Hens", ""],
        snippets=["cat dog owl", "dog dog owl hen cow", "cat\nowl hen dog"],
    )
    made = request("cat dog cat owl", titled, Results(["d"], titles=["Owls"]), Results(["e", "f"]))
    expected = [1 / sqrt(9 + 4), 2 / sqrt(9 + 25), 3 / sqrt(9 + 16), 1 / sqrt(9 + 1), 0, 0]
    assert scores("rasolofo", made) == pytest.approx(expected)
