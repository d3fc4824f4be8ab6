import pytest

from fedmerge import InputError
from pipeline.core.settings import Settings
from pipeline.experiments.stages.answers import training_depth
from pipeline.experiments.stages.log import log_dataset


def test_the_training_depth_shrinks_to_fit_but_not_below_ten():
    sizes = [(1000, 20, 100), (1000, 100, 1000), (1000, 100, 9000), (5, 100, 9000)]
    assert [training_depth(*size) for size in sizes] == [1000, 30, 10, 5]


def test_a_log_may_be_one_query_a_line(tmp_path):
    path = tmp_path / "log.txt"
    path.write_bytes(b"\xef\xbb\xbfsort a list\r\n\r\n open it, then read\r\nsort a list\r\n")
    dataset = log_dataset(Settings(train_topics=str(path)))
    assert dataset.identity("topics")
    notes = []
    assert dataset.read_log(notes.append)["text"].to_pylist() == [
        "sort a list",
        "open it, then read",
        "sort a list",
    ]
    assert len(notes) == 1
    path.write_text("1\tsort\n1\topen\n")
    with pytest.raises(InputError, match="repeats"):
        dataset.read_log(notes.append)
