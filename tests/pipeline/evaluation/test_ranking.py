"""Adding ranks to a run and breaking its ties."""

import numpy as np
import pyarrow as pa
import pytest

from pipeline.evaluation.ranking import ranked_run


def run_of(queries, scores):
    return pa.table(
        {"query_id": list(queries), "doc_id": list(map(str, range(len(scores)))), "score": scores}
    )


def below(score):
    return np.nextafter(np.float32(score), np.float32(-np.inf))


@pytest.mark.parametrize(("depth", "rows"), [(1, [0, 3, 4]), (2, [0, 1, 3, 4, 5]), (3, [0, 1, 2, 3, 4, 5])])
def test_ranks_start_anew_with_each_query_and_end_at_the_depth(depth, rows):
    ranks = [1, 2, 3, 1, 1, 2]
    scores = [2.5, -1, -7, 1e30, -1e30, -2e30]
    ranked = ranked_run(run_of("bbbacc", scores), depth)
    assert ranked.column_names == ["query_id", "rank", "doc_id", "score"]
    assert ranked["rank"].type == pa.int32()
    assert ranked["rank"].to_pylist() == [ranks[row] for row in rows]
    assert ranked["score"].to_pylist() == [np.float32(scores[row]) for row in rows]


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([3, 3, 3 - 1e-12, 1], [3, below(3), below(below(3)), 1]),
        ([0.0, 0.0, -2, -2], [0, below(0), -2, below(-2)]),
        ([np.inf, 1e300, -np.inf], [1e38, below(1e38), -1e38]),
        ([], []),
    ],
)
def test_tied_scores_step_down_one_float(scores, expected):
    run = run_of("q" * len(scores), np.array(scores, float))
    assert ranked_run(run, 10)["score"].to_pylist() == np.float32(expected).tolist()
