"""The sample's counts, and the limits of the methods' arguments."""

from math import log

import pytest

from pipeline.core.errors import InputError
from pipeline.sampling.base import (
    ESTIMATORS,
    PROBES,
    STOPPING,
    predictive_likelihood,
)
from tests.pipeline.sampling.sources import sample_of


def test_a_sample_counts_words_once_by_document_and_every_time_in_all():
    sample = sample_of("Cats chase the cats", "dogs chase dogs dogs", "chase")
    assert sample.words == ["cats", "chase", "dogs"]
    assert sample.df == {"cats": 1, "chase": 3, "dogs": 1}
    assert sample.ctf == {"cats": 2, "chase": 3, "dogs": 3}
    assert sample.vocabulary_sizes == [2, 3, 3]
    assert sample.identities == ["same-0", "same-1", "same-2"]


@pytest.mark.parametrize(
    ("counts", "asked", "expected"),
    [
        ({"a": 3, "b": 1}, "abaz", (2 * log(3 / 4) + log(1 / 4) + log(1e-7)) / 4),
        ({}, "a", log(1e-7)),
        ({"a": 3}, "", 0),
    ],
)
def test_predictive_likelihood(counts, asked, expected):
    assert predictive_likelihood(counts, asked) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "allowed", "refused", "rule"),
    [
        (ESTIMATORS, "sample-resample:words=1", "words=0", "words must be positive"),
        (
            ESTIMATORS,
            "capture-history:queries=2,depth=1",
            "queries=1 depth=0",
            "queries must be above 1, and depth positive",
        ),
        (STOPPING, "vocabulary:step=1", "step=0 growth=0", "step and growth must be positive"),
        (
            STOPPING,
            "likelihood:file=log,step=1",
            "file=none file=log,step=0",
            "file=PATH must name a query log, and step must be positive",
        ),
        (PROBES, "words:file=log", "file=none", "name an existing file, with file=PATH"),
    ],
)
def test_the_limits_of_arguments(tmp_path, monkeypatch, family, allowed, refused, rule):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log").write_text("cat")
    name = family.parse(allowed).name
    for arguments in refused.split():
        with pytest.raises(InputError, match=f": {rule}$"):
            family.parse(f"{name}:{arguments}")
