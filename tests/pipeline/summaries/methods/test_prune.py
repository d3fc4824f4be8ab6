"""The summary method `prune`."""

import pytest

from pipeline.core.errors import InputError
from tests.pipeline.summaries.small_samples import TERMS, summary


def test_pruning_by_a_log_keeps_the_terms_of_its_queries(tmp_path):
    file = tmp_path / "log.txt"
    file.write_text("The Bees\n\nelks and zebras\n")
    lexicon = summary(f"prune:min_df=1,file={file}").lexicon
    assert lexicon.ctf(TERMS).T.tolist() == [[0, 4, 0, 0, 1], [0] * 5, [0, 0, 0, 0, 2]]
    file.write_text("of the\n")
    with pytest.raises(InputError, match=r"log\.txt holds no query term"):
        summary(f"prune:file={file}")
