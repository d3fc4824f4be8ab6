"""The manual's figure for FeB4RAG."""

import pytest

import fedmerge


@pytest.mark.slow
def test_neighbours_on_feb4rag(shared_data, tmp_path):
    folder = shared_data / "feb4rag"
    result = fedmerge.run(
        dataset=folder, runs=folder / "runs", merger="neighbours", folds=5, depth=10, data_dir=tmp_path
    )
    rrf, neighbours = result.table["nDCG@10"].to_pylist()
    assert rrf == pytest.approx(0.40, abs=0.005)
    assert neighbours >= 0.64
