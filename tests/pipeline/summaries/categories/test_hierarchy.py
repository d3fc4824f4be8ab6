"""Placing collections in a hierarchy, by their words or by clustering."""

from pipeline.summaries.categories import sampled
from pipeline.summaries.categories.tree import read_categories
from tests import toy
from tests.pipeline.summaries.categories.category_files import written


def test_words_place_a_collection_as_far_down_as_one_category_has_most(tmp_path):
    text = "topic,words,sources\nPets/Cats,Cats,\nPets/Dogs,dog,\nCars,wheel,named\n"
    samples = {
        "cats": ["cat", "cat dog", "wheel wheel wheel wheel"],
        "both": ["cat dog"],
        "split": ["cat", "wheel"],
        "named": ["cat"],
        "other": ["tea"],
    }
    root = read_categories(written(tmp_path, text))
    paths = sampled.hierarchy_of(toy.summary(samples, [9] * 5), root).paths
    pets, cars, cats = 1, 2, 3
    assert paths == [(0, pets, cats), (0, pets), (0,), (0, cars), (0,)]


def test_clustering_finds_groups_within_groups_once(monkeypatch):
    groups = [(field, topic) for topic in range(4) for field in range(4) for _ in range(1 + (topic > 0))]
    samples = {
        f"c{at}": [f"time f{field}a f{field}b f{field}t{topic} own{at}"]
        for at, (field, topic) in enumerate(groups)
    }
    summary = toy.summary(samples | {"empty": []}, [9] * (len(groups) + 1))
    *paths, empty = sampled.hierarchy_of(summary, None).paths
    assert empty == (0,)
    for (field, topic), path in zip(groups, paths, strict=True):
        assert [other[1] == path[1] for other in paths] == [other[0] == field for other in groups]
        assert [other == path for other in paths] == [other == (field, topic) for other in groups]
    monkeypatch.delattr(sampled, "build_hierarchy")
    assert sampled.hierarchy_of(summary, None).paths == [*paths, empty]
