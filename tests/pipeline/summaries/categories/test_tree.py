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


DRINKS = {
    "Drinks": ["milk"],
    "Drinks/Tea": ["tea", "lemon"],
    "Drinks/Tea/Green": ["sencha"],
    "Food": ["bread"],
}


@pytest.mark.parametrize(
    "text",
    [
        "topic,parent,words\nGreen,tea,sencha\nDrinks,,milk\nTea,Drinks,tea lemon\nFood,,bread\n",
        "topic,parent,words\nDrinks,,milk\nDrinks/Tea,Drinks,tea lemon\nGreen,Drinks/Tea,sencha"
        "\nFood,,bread\n",
        "id,name,parent_id,words\n1,Drinks,0,milk\n2,Tea,1,tea lemon\n3,Green,2,sencha\n4,Food,0,bread\n",
        "topic,subtopic,words\nDrinks,,milk\nDrinks,Tea,tea lemon\nDrinks,Tea/Green,sencha\nFood,,bread\n",
        "Level 1;Level 2;Level 3;words\nDrinks;;;milk\nDrinks;Tea;;tea lemon"
        "\nDrinks;Tea;Green;sencha\nFood;;;bread",
        '{"Drinks": {"words": "milk", "Tea": {"words": ["tea", "lemon"], "Green": ["sencha"]}},'
        ' "Food": "bread"}',
        '{"categories": [{"name": "Drinks", "words": "milk", "children": [{"name": "Tea", "words":'
        ' "tea lemon",'
        ' "children": [{"name": "Green", "words": "sencha", "children": []}]}]}, {"name": "Food",'
        ' "words": "bread"}]}',
        '{"topic": "Drinks", "parent": null, "words": "milk"}'
        '\n{"topic": "Tea", "parent": "Drinks", "words": "tea lemon"}'
        '\n{"topic": "Green", "parent": "Tea", "words": "sencha"}\n{"topic": "Food", "words": "bread"}',
        '{"topic": ["Drinks", "Drinks/Tea", "Drinks/Tea/Green", "Food"], "words": ["milk", "tea'
        ' lemon", "sencha", "bread"]}',
    ],
    ids=["parents", "parent-paths", "ids", "subtopics", "levels", "nested", "children", "jsonl", "by-column"],
)
def test_every_way_to_write_the_levels_gives_one_tree(tmp_path, text):
    notes = []
    root = read_categories(written(tmp_path, text), note=notes.append)
    assert {one.path: one.words for one in root.walk() if one.path} == DRINKS
    assert not notes


def test_nested_json_keeps_a_category_that_is_named_like_a_column(tmp_path):
    text = '{"Work": {"Code": ["python"], "Mail": {"collections": ["my inbox", "b"]}}}'
    found = [
        (one.path, one.words, list(one.collections))
        for one in read_categories(written(tmp_path, text)).walk()
    ]
    assert found[2:] == [("Work/Code", ["python"], []), ("Work/Mail", [], ["my inbox", "b"])]


@pytest.mark.parametrize(
    "text", ["topic,words,owner\nTea,tea,me\n", '[{"topic": "Tea", "words": "tea", "owner": "me"}]']
)
def test_an_unread_column_gets_a_note(tmp_path, text):
    notes = []
    read_categories(written(tmp_path, text), note=notes.append)
    assert [note.rpartition(" are ")[2] for note in notes] == ["not read: owner"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,A,B,x\n2,B,A,y", "line 2: the parents of A form a cycle"),
        ("1,A,,x\n2,B,7,y", "line 3: no topic has the parent's id, 7"),
        ("1,Misc,A,x\n2,Misc,B,y\n3,C,Misc,z", "line 4: several topics are named Misc"),
    ],
)
def test_unclear_parents_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_categories(written(tmp_path, f"id,topic,parent,words\n{rows}\n"))


def test_a_misspelled_parent_gets_a_note(tmp_path):
    notes = []
    read_categories(
        written(tmp_path, "topic,parent,words\nDrinks,,milk\nTea,Drniks,tea\n"), note=notes.append
    )
    assert [note.rpartition(": ")[2] for note in notes] == ["Drniks"]
