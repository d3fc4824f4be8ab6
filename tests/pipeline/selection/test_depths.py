import numpy as np
import pytest

from fedmerge import Analyzer, InputError, Selection, SelectionRequest, Selector
from pipeline.selection.base import checked_selection

QUERY = Analyzer().query("solar wind")


@pytest.mark.parametrize("depths", [[1], [5, 0], [1.5, 2.0]])
def test_impossible_depths_are_refused(depths):
    class Deep(Selector):
        uses_summary = False

        def select(self, request):
            return Selection(np.array([1, 0]), np.zeros(2), 1, np.array(depths))

    with pytest.raises(InputError, match="depths"):
        checked_selection(Deep(), SelectionRequest(QUERY, None, 1, collections=["a", "b"]))
