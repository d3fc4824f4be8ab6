"""The selector `count-based`, against values computed independently."""

from pipeline.merging.costs import probing_cost
from tests.pipeline.selection.probing.fake_engines import select


def test_count_based_ranks_by_the_true_counts():
    scores, rounds, prober = select("count-based", "cat dog")
    assert (scores, rounds) == ([3, 5, 0], [["cat dog"]])
    cost = probing_cost(prober.sent, prober.answers)
    assert (cost.probes, cost.results, cost.bytes) == (3, 2, 2 * 60 + len("cat dog") + len("cat"))
