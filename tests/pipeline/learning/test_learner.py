import pytest

from fedmerge import Analyzer, Example, InputError, SelectionRequest, Selector
from pipeline.learning.learner import reads_lists, reads_merged_top, refuse_untrained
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


@pytest.mark.parametrize(
    ("declared", "reads"),
    [
        ({"learns_from": "log"}, (True, True)),
        ({"learns_from": "log", "uses_lists": False}, (False, False)),
        ({"learns_from": "log", "uses_merged_top": False}, (True, False)),
        ({"learns_from": "log", "uses_lists": False, "uses_merged_top": True}, (True, True)),
        ({"learns_from": "judgments", "uses_lists": False}, (True, False)),
        ({"learns_from": "judgments"}, (True, False)),
    ],
)
def test_what_training_must_collect_follows_from_the_declarations(declared, reads):
    method = type("Mine", (Selector,), declared)()
    assert (reads_lists(method), reads_merged_top(method)) == reads


def test_a_learner_without_learn_is_told_what_to_define():
    method = type("Mine", (Selector,), {"learns_from": "log"})()
    with pytest.raises(
        InputError, match=r"^method .*Mine.* learn\(self, training\).* a dict of JSON values and"
    ):
        method.learn(None)
    refuse_untrained(method, {})
    with pytest.raises(InputError, match="must declare learns_from"):
        type("Mine", (Selector,), {"learns_from": "clicks"})()


def test_the_merged_top_is_cut():
    assert Example(QUERY, [], merged=[(1, 0), (0, 0)]).merged_top(1) == [(1, 0)]
