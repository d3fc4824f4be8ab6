"""Each summary method against arithmetic worked out by hand."""

from math import log, sqrt

import numpy as np
import pyarrow as pa
import pytest

from pipeline.core.errors import InputError
from pipeline.retrieval.analysis import Analyzer
from pipeline.selection.base import SELECTORS, SelectionRequest
from pipeline.summaries.building import summarize
from pipeline.summaries.methods.base import SUMMARIZERS
from pipeline.summaries.statistics import HitCount, Statistics, hit_counts, missing_hit_count_notes

TERMS = ["ant", "bee", "cat", "dog", "elk"]
SAMPLES = {
    "a": ["the cat cat dog ant", "elk dog cat bee bee bee bee", "dog ant cat"],
    "none": [],
    "b": ["dog dog dog elk", "elk cat"],
}


def probes(*rows):
    columns = ("collection", "word", "total", "doc_ids")
    return pa.Table.from_pylist([dict(zip(columns, row, strict=True)) for row in rows])


def summary(method, samples=SAMPLES, sizes=(30, 0, 8), **more):
    rows = [
        {"collection": name, "identity": text, "doc_id": text}
        | {"title": text.split()[0], "text": text.partition(" ")[2]}
        for name, texts in samples.items()
        for text in texts
    ]
    listed = [
        {"collection": name, "documents": len(texts), "size": size}
        for (name, texts), size in zip(samples.items(), sizes, strict=True)
    ]
    return summarize(pa.Table.from_pylist(rows), listed, "english", SUMMARIZERS.parse(method), **more)


def scores(selector, made, text):
    request = SelectionRequest(made.analyzer.query(text), made, 2, np.random.default_rng(0))
    return SELECTORS.parse(selector).score(request).tolist()


@pytest.mark.parametrize(
    "method, in_a, in_b, words",
    [
        ("plain", [2, 4, 4, 3, 1], [0, 0, 1, 3, 2], [14, 0, 6]),
        ("prune", [2, 0, 4, 3, 0], [0, 0, 0, 0, 2], [14, 0, 6]),
        ("prune:min_df=1,most=1", [0, 4, 0, 0, 0], [0, 0, 0, 3, 0], [14, 0, 6]),
        ("prune:most=2", [0, 0, 4, 3, 0], [0, 0, 0, 0, 2], [14, 0, 6]),
        ("first-n:n=2", [1, 0, 2, 2, 1], [0, 0, 1, 2, 1], [6, 0, 4]),
        ("n-term:n=2,by=tf", [2, 4, 4, 0, 0], [0, 0, 1, 3, 2], [10, 0, 6]),
        # ln(1 + 5/df) is 1.25 for ant, 1.79 for bee, 0.81 for cat and dog, and 0.98 for elk.
        ("n-term:n=1", [1, 4, 2, 0, 0], [0, 0, 0, 3, 1], [7, 0, 4]),
        ("n-term:n=2", [2, 4, 3, 0, 1], [0, 0, 1, 3, 2], [10, 0, 6]),
    ],
)
def test_the_occurrences_that_are_kept(method, in_a, in_b, words):
    lexicon = summary(method).lexicon
    assert lexicon.ctf(TERMS).T.tolist() == [in_a, [0] * 5, in_b]
    assert lexicon.words.tolist() == words


def test_pruning_by_a_log_keeps_the_terms_of_its_queries(tmp_path):
    file = tmp_path / "log.txt"
    file.write_text("The Bees\n\nelks and zebras\n")
    lexicon = summary(f"prune:min_df=1,file={file}").lexicon
    assert lexicon.ctf(TERMS).T.tolist() == [[0, 4, 0, 0, 1], [0] * 5, [0, 0, 0, 0, 2]]
    file.write_text("of the\n")
    with pytest.raises(InputError, match=r"log\.txt holds no query term"):
        summary(f"prune:file={file}")


def test_collections_are_ranked_by_their_best_surrogates():
    def gain(tf, length, df):
        """INQUERY's belief above 0.4, among 5 surrogates of 14 terms in all."""
        return 0.6 * tf / (tf + 0.5 + 1.5 * length / 2.8) * log(5.5 / df) / log(6)

    # cat cat dog | elk dog cat | dog ant cat || dog dog dog | elk cat
    made = summary("first-n:n=3")
    twice, once, short = gain(2, 3, 4), gain(1, 3, 4), gain(1, 2, 4)
    assert scores("surrogates:top=1", made, "cat") == pytest.approx([twice, 0, short])
    assert scores("surrogates:top=2", made, "cat") == pytest.approx([twice + once, 0, short])
    assert scores("surrogates", made, "bee") == [0, 0, 0]
    assert scores("surrogates", summary("plain"), "bee")[0] > 0


def test_a_hit_count_is_of_one_term_and_knows_what_it_drew():
    asked = probes(
        ("a", "cat dog", 50, ["1"]),
        ("a", "cats", 9, ["1", "2", "unsampled"]),
        ("a", "cat", 4, ["2", "3"]),
        ("b", "elk", 2, ["1"]),
        ("c", "elk", None, []),
    )
    documents = pa.table({"collection": ["a", "a", "a", "b"], "doc_id": ["1", "2", "3", "1"]})
    assert hit_counts(asked, documents, Analyzer()) == {"a": {"cat": (9, 2)}, "b": {"elk": (2, 1)}}
    assert missing_hit_count_notes(["a", "b", "c"], asked) == ["the summary has no hit counts to go by for c"]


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


def test_a_sample_beside_true_statistics_is_put_on_their_scale():
    terms = pa.table({"term": ["cat"], "df": [11], "ctf": [15], "weight": [6.0]})
    made = summary("plain", true={"a": Statistics("a", terms, 50, 400, 50.0)})
    assert made.lexicon.df(["cat", "dog"]).tolist() == [[11, 0, 4], [0, 0, 4]]
    assert made.lexicon.weight(["cat"])[0] == pytest.approx([6, 0, 4 / sqrt(2)])
    assert made.lexicon.words.tolist() == [400, 0, 24]
    assert scores("bgloss", made, "cat") == pytest.approx([11, 0, 4])
    assert made.scale.tolist() == [50 / 3, 0, 4]
