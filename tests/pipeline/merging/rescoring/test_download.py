import numpy as np
import pytest

from pipeline.merging.base import MERGERS
from tests import toy
from tests.pipeline.merging import cases
from tests.pipeline.merging.cases import FIRST, ONCE, SECOND, TWICE, ranked_list
from tests.pipeline.merging.uneven import CSI, Fetcher, csi_score, request, results, text


def test_disjoint_lists():
    assert cases.scores("download", FIRST, SECOND) == pytest.approx([TWICE, ONCE, ONCE, 0.4])


def test_download_scores_each_result_and_puts_a_lost_one_last():
    made = request(
        results("b", [102, 26, 103]), results("c", [104, 102]), fetch=(fetch := Fetcher(lost=[103]))
    )
    expected = [csi_score(text(102)), CSI[26], 0.4, csi_score(text(104)), csi_score(text(102))]
    assert np.concatenate(MERGERS.parse("download").score(made)) == pytest.approx(expected)
    assert fetch.rounds == [[102, 103, 104]]
    assert made.notes == {"rounds": 1}


@pytest.mark.parametrize("method", ["hybrid", "download"])
def test_a_byte_limit_hides_later_words(method):
    cut = cases.scores(f"{method}:bytes=3", ranked_list(3), fetch=cases.Fetcher("cow cat"))
    assert cut == pytest.approx(cases.scores(method, ranked_list(3), fetch=cases.Fetcher("cow")))
    assert cut[0] < cases.scores(method, ranked_list(3), fetch=cases.Fetcher("cow cat"))[0]


def test_download_fetches_a_shared_document_once():
    cases.scores(
        "download", ranked_list(2), toy.results("b", [2, 3], [2, 1]), fetch=(fetch := cases.Fetcher())
    )
    assert fetch.rounds == [["1", "2", "3"]]
