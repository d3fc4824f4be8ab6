"""The summary method `mandelbrot`, against arithmetic worked out by hand."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.retrieval.analysis import Analyzer
from pipeline.summaries.methods.base import SUMMARIZERS
from pipeline.summaries.statistics import HitCount, Statistics
from tests.pipeline.summaries.small_samples import probes, scores, summary


def corrected(df, hits, size, drawn=()):
    """Estimated holders in the whole collection, of terms 0, 1, ... in a sample of 20."""
    names = [str(number) for number in range(len(df))]
    df = np.array(df, float)
    terms = pa.table({"term": names, "df": df, "ctf": 3 * df, "weight": df / 4})
    counts = {str(term): HitCount(total, dict(drawn).get(term, 0)) for term, total in hits.items()}
    own = Statistics("a", terms, 20, 3 * df.sum(), size, counts)
    [revised] = SUMMARIZERS.parse("mandelbrot").revise([own], Analyzer())
    assert revised.column("ctf") == pytest.approx(3 * revised.column("df"))
    assert revised.column("weight") == pytest.approx(revised.column("df") / 4)
    return (revised.column("df") * size / 20).tolist()


def test_mandelbrots_law_is_recovered_from_hit_counts():
    # 14400 / (rank + 2)^2, at the ranks 3, 1, 2, 4, 5.5, 5.5, 7 and 8.
    df = [9, 18, 12, 7, 4, 4, 2, 1]
    hits = {1: 1600, 0: 576, 3: 400, 7: 144}
    assert corrected(df, hits, 5000) == pytest.approx([576, 1600, 900, 400, 256, 256, 14400 / 81, 144])


def test_a_probe_is_ranked_without_the_documents_that_it_drew():
    # As above, but term 3 has drawn 6 of its 7 documents, and so ranks with the last.
    df = [9, 18, 12, 7, 4, 4, 2, 1]
    found = corrected(df, {1: 1600, 0: 576, 4: 256, 3: 144}, 5000, drawn={3: 6})
    assert found == pytest.approx([576, 1600, 900, 144, 256, 256, 14400 / 81, 144])


def test_estimates_stay_within_what_the_sample_allows():
    assert corrected([9, 5, 2], {0: 3, 1: 900}, 100) == pytest.approx([9, 85, 10])
    assert corrected([9, 5, 2], {0: 3, 1: 900}, 20) == [9, 5, 2]


def test_a_law_that_rises_is_not_used():
    hits = {0: 20, 1: 30, 3: 40, 4: 50}
    assert corrected([9, 7, 5, 3, 1], hits, 200) == pytest.approx([20, 30, 50, 40, 50])


def test_a_selector_scales_a_hit_count_once():
    made = summary("mandelbrot", probes=probes(("a", "ants", 7, []), ("b", "elk", 5, [])))
    assert scores("bgloss", made, "ant") == pytest.approx([7, 0, 0])
    assert scores("bgloss", made, "elk") == pytest.approx([10, 0, 5])
