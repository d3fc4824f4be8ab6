import pytest

from fedmerge import Analyzer, Example, InputError, SelectionRequest, Selector
from pipeline.selection.base import checked_selection

QUERY = Analyzer().query("solar wind")


def test_a_missing_declaration_or_model_is_named():
    class Undeclared(Selector):
        def learn(self, training):
            return {}

    class Declared(Undeclared):
        learns_from = "log"
        uses_summary = False

    with pytest.raises(InputError, match="must declare learns_from"):
        Undeclared()
    with pytest.raises(InputError, match="no model"):
        checked_selection(Declared(), SelectionRequest(QUERY, None, 1, collections=["a"]))
    with pytest.raises(InputError, match="uses_merged_top"):
        Example(QUERY, []).merged_top(3)
