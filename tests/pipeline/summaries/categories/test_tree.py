"""Reading a file of categories."""

import pytest

from pipeline.core.errors import InputError
from pipeline.selection.base import SELECTORS
from pipeline.summaries.categories.tree import read_categories
from tests.pipeline.selection.uneven import select
from tests.pipeline.summaries.categories.category_files import written

TREE = [
    ("", [], []),
    ("Pets", [], []),
    ("Pets/Cats", ["cat", "kitten"], ["my cats", "b"]),
    ("Café", ["tea"], []),
]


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
