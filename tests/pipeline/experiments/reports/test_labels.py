from pipeline.experiments.reports.labels import group_label


def test_equal_rows_are_named_by_what_only_they_share():
    labels = ["k=1 a", "k=1 b", "k=2 a", "k=2 b"]
    assert group_label(labels[:2], labels) == "k=1"
    assert group_label(labels[1:3], labels) == "k=1 b; k=2 a"
