"""How the prober reports collections that cannot be ranked."""

import pytest

from pipeline.core.errors import SourceError
from pipeline.core.source import Results
from tests.pipeline.selection.probing.fake_engines import matching, select


@pytest.mark.parametrize(
    ("method", "outcome", "reason"),
    [
        ("count-based", Results(["x"]), "no hit count"),
        ("count-based", Results([]), None),
        ("count-based", Results(["x"], total=1, partial="shut"), "a probe's answer was partial: shut"),
        ("lightweight-probes", SourceError("down"), "a probe failed: down"),
        ("top-documents", Results(["x"], titles=[""]), "no titles or snippets"),
    ],
)
def test_a_collection_that_cannot_be_ranked_is_named(method, outcome, reason):
    _, _, prober = select(
        method, "cat", lambda name, *rest: outcome if name == "b" else matching(name, *rest)
    )
    assert prober.unranked == ({"b": reason} if reason else {})
