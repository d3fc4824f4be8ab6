import pytest

import fedmerge

SMALL = {"dataset": "set", "collections": 3, "partition": "chunks", "depth": 4, "folds": 2}


@pytest.mark.slow
def test_a_merger_by_ranks_does_not_decide_what_a_selector_learns_from_a_log(here):
    def selected(merger):
        result = fedmerge.run(**SMALL, selector="query-log", merger=merger)
        return result.load("select", "selection").to_pydict()

    assert selected("rrf") == selected("adaptive")
