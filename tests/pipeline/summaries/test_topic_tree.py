"""The file of topics, and where collections are placed."""

import pytest

from pipeline.core.errors import InputError
from pipeline.selection.base import SELECTORS
from pipeline.summaries.categories import sampled
from pipeline.summaries.categories.tree import read_categories
from tests import toy
from tests.pipeline.selection.uneven import select

TREE = [
    ("", [], []),
    ("Pets", [], []),
    ("Pets/Cats", ["cat", "kitten"], ["my cats", "b"]),
    ("Café", ["tea"], []),
]


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "topics"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('topic,words,collections\nPets/Cats,cat kitten,"my cats, b"\nCafé,tea,\n', "utf-8"),
        ("Keywords\tCategory\tSources\r\ncat kitten\tPets > Cats\tmy cats;b\r\ntea\tCafé\t\r\n", "utf-16"),
        ("Mine\ntopic;words;source\n/Pets/Cats/;cat;my cats\n\nCafé;tea;\npets/CATS;kitten;b", "utf-8-sig"),
        (
            '[{"topic": "Pets/Cats", "words": ["cat", "kitten"], "sources": "my cats,b"},'
            '{"topic": "Café", "words": "tea"}]',
            "utf-8",
        ),
    ],
)
def test_a_tree_is_read_however_it_is_saved(tmp_path, text, encoding):
    root = read_categories(written(tmp_path, text, encoding))
    assert [(topic.path, topic.words, list(topic.collections)) for topic in root.walk()] == TREE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a header"),
        ("Pets,cat\n", "expected a header"),
        ("topic,wrods\nPets,cat\n", "no topic has anything"),
        ("topic,words\nPets,cat\n,dog\n", "line 3: the row has no topic"),
        ("topic,words\n" + "a/" * 21 + ",cat\n", "line 2: the topic is more than 20 levels"),
        ("topic,source\nPets,a\nCars,a\n", "line 3: a is already in Pets"),
        ("topic,source\nPets,a\nCars,bb\n", "line 3: unknown collection 'bb'; did you mean b"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        select(f"hierarchical:file={written(tmp_path, text)}")


def test_a_missing_file_is_refused():
    with pytest.raises(InputError, match="name an existing file"):
        SELECTORS.parse("two-stage-lm:file=nowhere.csv")


def test_words_place_a_collection_as_far_down_as_one_topic_has_most(tmp_path):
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
