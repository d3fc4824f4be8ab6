"""A broker whose sources mirror each other."""

import pytest

from fedmerge import Broker

PETS = {f"p{n}": f"the cat and the cat number{n} play with number{n + 1} in the water" for n in range(9)}
FARM = {f"f{n}": f"the cat and the cow item{n} need item{n + 1} and time to eat hay" for n in range(4)}
MIRRORED = {"pets": PETS, "mirror": PETS, "farm": FARM, "empty": {}}


def searcher(name, texts, by_url):
    def search(query, k):
        found = [id for id, text in texts.items() if set(query.split()) & set(text.split())][:k]
        if by_url:
            return [{"id": name + id, "url": f"https://pets.example/{id}", "text": texts[id]} for id in found]
        return [{"id": id, "text": texts[id]} for id in found]

    return search


def asked(selector, by_url, collections=MIRRORED, **settings):
    sources = {name: searcher(name, texts, by_url) for name, texts in collections.items()}
    with Broker(sources, selector=selector, merger="rrf", top_collections=2, **settings) as broker:
        assert broker.search("cat").hits
        broker.sample()
        assert not broker.search("zebra").hits
        broker.search("the")
        return set(broker.search("cat", k=2).asked)


@pytest.mark.slow
@pytest.mark.parametrize("selector", ["relax", "f-redde", "multi-objective"])
@pytest.mark.parametrize("by_url", [True, False])
def test_a_mirror_is_passed_over(selector, by_url):
    assert asked(selector, by_url, shared_ids=not by_url) - {"pets", "mirror"} == {"farm", "empty"}


@pytest.mark.slow
def test_redde_asks_both_copies():
    assert asked("redde", True) == {"pets", "mirror", "empty"}


@pytest.mark.slow
@pytest.mark.parametrize("by_url", [True, False])
def test_membership_finds_the_mirror(by_url):
    sampled = {name: texts for name, texts in MIRRORED.items() if texts}
    found = asked("relax:membership=true", by_url, sampled, shared_ids=not by_url)
    assert found in ({"pets", "farm"}, {"mirror", "farm"})
