"""What the trained fusion methods share, and their agreement with ranx."""

import pytest

from pipeline.learning.models import learned
from pipeline.merging.base import MERGERS
from tests.pipeline.merging.judged import QUERIES, UNEVEN, drawn, fused, ranked


def test_a_source_that_never_answered_is_taken_for_the_mean_one():
    assert fused("slidefuse:window=0", c=ranked(1, 2, 3)) == pytest.approx({1: 0.5, 2: 0.75, 3: 0.25})


@pytest.mark.slow
def test_they_agree_with_ranx():
    ranx = pytest.importorskip("ranx")
    from ranx import fusion
    from ranx.normalization import min_max_norm

    # The lists to fuse are both longer and shorter than those of training, and one of these is empty.
    unseen = drawn(99, 90, a=80, b=7, c=19)[1]
    qrels = ranx.Qrels({str(n): {str(k): g for k, g in one[0].items()} for n, one in enumerate(QUERIES)})

    def runs(queries):
        def hits(own):
            return {str(key): score for key, score in own.items()}

        return [ranx.Run({str(n): hits(one[name]) for n, one in enumerate(queries)}) for name in "abc"]

    past, new = runs([answers for _, answers in QUERIES]), runs([unseen])
    scaled = [min_max_norm(run) for run in new]
    weights = learned(MERGERS.parse("linear"), UNEVEN)["numbers"][:, 0].tolist()
    theirs = {
        "probfuse:segments=6": fusion.probfuse(new, fusion.probfuse_train(qrels, past, 6)),
        "segfuse": fusion.segfuse(scaled, fusion.segfuse_train(qrels, past)),
        "slidefuse:window=2": fusion.slidefuse(new, fusion.slidefuse_train(qrels, past), 2),
        "bayesfuse": fusion.bayesfuse(new, fusion.bayesfuse_train(qrels, past)),
        "linear": fusion.wsum(scaled, weights),
    }
    for method, run in theirs.items():
        expected = {int(key): score for key, score in run["0"].items()}
        assert fused(method, UNEVEN, **unseen) == pytest.approx(expected), method
