"""The recall that an experiment reports for `calibrated`, against the runs themselves."""

from pathlib import Path

import numpy as np
import pytest

import fedmerge

SMALL = {"dataset": "set", "collections": 4, "partition": "chunks", "depth": 10, "merger": "raw"}


def tops(result):
    found = {}
    for row in result.run().to_pylist():
        if row["rank"] <= 10:
            found.setdefault(row["query_id"], set()).add(row["doc_id"])
    return found


@pytest.mark.slow
def test_the_recall_is_that_of_the_test_queries_and_is_no_cost_of_training(here, capsys):
    texts = fedmerge.run(selector="all", **SMALL).load("corpus")["text"].to_pylist()
    Path("log.tsv").write_text("".join(f"t{n}\t{' '.join(texts[n].split()[:4])}\n" for n in range(12)))
    options = SMALL | {"train_topics": "log.tsv", "top_collections": 4}
    result = fedmerge.run(selector="calibrated:recall=0.4", **options)
    # Raw scores do not depend on the other lists, so a document of the whole top stays in the top.
    everyone = tops(fedmerge.run(selector="all", **SMALL))
    chosen = tops(result)
    expected = np.mean([len(top & chosen.get(id, set())) / len(top) for id, top in everyone.items()])
    assert 0 < expected < 1
    text = str(result)
    assert float(text.split("which held ")[1].split()[0]) == pytest.approx(expected, abs=1e-3)
    kept = result.load("log", "queries").num_rows
    assert f"trained on {kept} queries, with {4 * kept} searches" in text
