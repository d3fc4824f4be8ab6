"""Searches with operators: what sources are sent, and which hits the broker keeps."""

import random
import threading

import pytest

from fedmerge import Broker, Connector, InputError, SearchRequest
from pipeline.connectors.folder.connector import Folder

WORDS = ["disk", "full", "backup", "tape", "memory", "the", "e-mail", "C++", "db.example.com"]
FILLER = "lorem ipsum dolor " * 10_000


def engine(texts, whole=True, fetch=None):
    """A connector that finds any keyword in `texts`, and records what it is asked."""

    class Engine(Connector):
        requests = []
        fetched = []

        def search(self, request):
            self.requests.append(request)
            words = {word.lower() for word in request.words}
            for id, text in texts.items():
                if words & set(text.lower().split()):
                    body = {"text": text} if whole else {"snippet": text[:9]}
                    yield {"id": id, "date": f"202{len(id)}", "metadata": {"type": id[0]}} | body

        def fetch(self, id):
            self.fetched.append(id)
            return (fetch or texts.get)(id) if fetch is not False else super().fetch(id)

    return Engine()


def broker_of(**sources):
    return Broker(sources, fold_copies=False)


def ids(reply):
    return sorted(hit.id for hit in reply.hits)


def every_page(broker, query, k):
    found, offset = [], 0
    while offset is not None:
        reply = broker.search(query, k, offset=offset, syntax=True)
        found += [hit.id for hit in reply.hits]
        offset = reply.next_offset
    return found


def test_operators_are_off_unless_asked_for():
    with broker_of(s=engine({"a": "tar xzf", "b": "tar czf"})) as broker:
        literal, read = broker.search("tar -xzf"), broker.search("tar -xzf", syntax=True)
        with pytest.raises(InputError, match="syntax"):
            broker.search(SearchRequest("tar"), syntax=True)
    assert (ids(literal), literal.reading) == (["a", "b"], None)
    assert literal.query_notes == ["s: operators and wildcards are not obeyed, but read as plain text: -xzf"]
    assert (ids(read), read.query, read.query_notes) == (["b"], "tar -xzf", [])
    assert str(read.reading) == "search for tar; must not contain xzf"


def test_a_source_gets_plain_keywords():
    source = engine({"a": "disk full tape"})
    with broker_of(s=source) as broker:
        reply = broker.search('+"disk full" tape OR reel -backup type:a source:s', syntax=True)
    [sent] = source.requests
    assert (sent.text, sent.keywords) == ('"disk full" tape reel', ("disk full", "tape", "reel"))
    assert not any((sent.required, sent.excluded, sent.filters, sent.syntax))
    assert ids(reply) == ["a"]


def test_dates_fields_and_sources_stay_within_the_arguments():
    texts = {"a": "disk one", "ab": "disk two", "bb": "disk three"}
    with broker_of(s=engine(texts), t=engine({"c": "disk four"})) as broker:

        def search(query, **arguments):
            return ids(broker.search(query, syntax=True, **arguments))

        assert search("disk after:2022") == ["ab", "bb"]
        assert search("disk before:2022 source:s") == ["a"]
        assert search("disk type:a type:c") == ["a", "ab", "c"]
        assert search("disk source:t", sources=["s"]) == ["a", "ab", "bb"]
        assert search("disk type:a", filters={"type": "b"}) == ["bb"]


def test_only_exclusions_ask_no_engine():
    source = engine({"a": "disk"})
    with broker_of(s=source) as broker:
        reply = broker.search("-backup", syntax=True)
    assert (reply.hits, source.requests) == ([], [])
    assert "add a word" in reply.query_notes[0]


def test_an_excluded_phrase_is_not_highlighted():
    with broker_of(s=engine({"a": "disk drive for tape"})) as broker:
        [hit] = broker.search('disk -"tape drive"', syntax=True).hits
        assert broker.matches('disk -"tape drive"', hit.snippet, syntax=True) == [(0, 4)]
    assert hit.snippet_matches == ((0, 4),)


@pytest.mark.parametrize("whole", [True, False])
def test_the_whole_of_a_long_document_is_checked(whole):
    texts = {"a": f"disk {FILLER} backup {FILLER}", "b": f"disk {FILLER} tape"}
    with broker_of(s=engine(texts, whole)) as broker:
        reply = broker.search("disk -backup", syntax=True)
    assert (ids(reply), reply.query_notes) == (["b"], [])


@pytest.mark.parametrize("whole", [True, False])
def test_pages_are_full_and_have_no_repeat_or_gap(whole):
    def texts(name):
        return {f"{name}{at}": f"disk {at:5} {'backup' if at % 4 else 'tape'}" for at in range(90)}

    with broker_of(a=engine(texts("a"), whole), b=engine(texts("b"), whole)) as broker:
        broker.search("disk -tape", 7, syntax=True)
        found = every_page(broker, "disk -backup", 7)
    assert sorted(found) == sorted(f"{name}{at}" for name in "ab" for at in range(0, 90, 4))


def test_a_page_does_not_follow_on_from_a_query_with_other_operators():
    texts = {f"d{at}": f"disk {at} {'backup' if at % 2 else 'tape'}" for at in range(12)}
    with broker_of(s=engine(texts)) as broker:
        first = broker.search("disk -backup", 3, syntax=True)
        broker.search("disk -tape", 3, syntax=True)
        second = broker.search("disk -backup", 3, offset=3, syntax=True)
    assert sorted(ids(first) + ids(second)) == sorted(f"d{at}" for at in range(0, 12, 2))


def test_no_document_is_downloaded_twice_and_downloads_have_a_limit():
    source = engine({f"d{at}": f"disk {at:5} {'backup' if at else ''}" for at in range(2000)}, whole=False)
    with broker_of(s=source) as broker:
        reply = broker.search("disk -backup", syntax=True)
    assert ids(reply) == ["d0"]
    assert len(source.fetched) == len(set(source.fetched)) == reply.downloads <= 200
    assert f"only {reply.downloads} were downloaded" in reply.query_notes[0]


@pytest.mark.parametrize("fault", ["has no fetch", "fails", "hangs"])
def test_a_note_counts_the_hits_that_could_not_be_read(fault):
    released = threading.Event()
    fetch = {"has no fetch": False, "fails": lambda id: 1 / 0, "hangs": lambda id: released.wait(10) and ""}
    texts = {"a": "disk tape", "b": "disk full tape"}
    with Broker({"s": engine(texts, False, fetch[fault])}, deadline=1) as broker:
        reply = broker.search("disk -tape", syntax=True)
        released.set()
    assert ids(reply) == ["b"]
    assert "titles and snippets were checked for required and excluded words: 2" in reply.query_notes[0]


def test_a_folder_finds_the_documents_that_the_broker_would_keep(tmp_path, monkeypatch):
    chance = random.Random(2)
    (tmp_path / "files").mkdir()
    for at in range(30):
        (tmp_path / "files" / f"{at}.txt").write_text(" ".join(chance.sample(WORDS, 4)))
    forms = ["{}", "+{}", "-{}", "{} OR Tapes", '-"{} full"']
    queries = [
        "memory " + " ".join(chance.choice(forms).format(word) for word in chance.sample(WORDS, 2))
        for _ in range(30)
    ]
    with broker_of(s={"type": "folder", "path": str(tmp_path / "files")}) as broker:
        by_folder = [ids(broker.search(query, 30, syntax=True)) for query in queries]
        monkeypatch.setattr(Folder, "applies_words", lambda self, request: False)
        assert [ids(broker.search(query, 30, syntax=True)) for query in queries] == by_folder
    assert len(set(map(tuple, by_folder))) > 20


def test_sampled_sources_are_chosen_by_the_required_word_and_get_no_excluded_word(tmp_path):
    texts = {"a": ["disk backup tape"] * 3 + ["soup"], "b": ["memory leak"] * 2 + ["soup"] * 4}
    for name, own in texts.items():
        (tmp_path / name).mkdir()
        for at, text in enumerate(own):
            (tmp_path / name / f"{at}.txt").write_text(f"{text} time {at}")
    sources = {name: {"type": "folder", "path": str(tmp_path / name)} for name in texts}
    with Broker(sources, selector="cori", expansion="global") as broker:
        broker.sample()
        first = [
            next(iter(broker.search(query, syntax=True).asked)) for query in ("disk memory", "disk +memory")
        ]
        added = [broker.search(query, syntax=True).added["a"].split() for query in ("disk", "disk -backups")]
    assert first == ["a", "b"]
    assert [("backup" in words, "tape" in words) for words in added] == [(True, True), (False, True)]


def test_a_query_without_operators_is_searched_the_same_either_way():
    chance = random.Random(3)
    texts = {f"d{at}": " ".join(chance.sample(WORDS, 4)) for at in range(20)}
    others = "-5 --force std::vector http://h/x 12:30 error: or \" ' templ* - ( DISK"
    pieces = WORDS + others.split()
    source = engine(texts)
    with broker_of(s=source) as broker:
        for _ in range(60):
            query = " ".join(chance.choices(pieces, k=chance.randrange(1, 6)))
            source.requests.clear()
            literal, read = broker.search(query), broker.search(query, syntax=True)
            assert vars(read) | {"reading": None} == vars(literal), query
            assert len({(sent.text, sent.keywords) for sent in source.requests}) <= 1
