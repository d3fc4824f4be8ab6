"""Sources that do not rank, or that require every word, in the broker."""

import random
import threading
from datetime import date, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest

import fedmerge
from fedmerge import Broker, Connector, InputError, SearchFailed, SearchRequest, SourceError
from fedmerge.cli import main
from pipeline.broker.check import check_federation
from pipeline.broker.in_memory import federation_of
from pipeline.broker.samples.location import location

COMMON = ["report", "meeting", "budget", "status", "time"]
RARE = ["zebra", "quartz", "violin", "glacier", "pepper", "lantern", "harbour", "walnut"]
SYLLABLES = ["lan", "mon", "rik", "tov", "vam", "zan", "nor", "bel", "dak", "fim", "gor", "hun"]
BOOLEAN = {"matches": "all", "order": "date"}


def mails():
    """Newest first. The best mail for "zebra report meeting" is the oldest."""
    draw = random.Random(0)
    words = [draw.sample(COMMON, 2) + draw.sample(RARE[1:], 1) * draw.randint(0, 2) for _ in range(300)]
    names = [first + second for first in ("ba", "do", "ki", "lu", "me", "po") for second in SYLLABLES]
    words = [own + draw.sample(names, 2) for own in words]
    words += [["zebra", "budget"], ["zebra", "zebra", "report", "meeting"]]
    return [
        {"id": f"m{at}", "text": " ".join([*own, f"n{at}"]), "date": date(2025, 12, 31) - timedelta(at)}
        for at, own in enumerate(words)
    ]


MAILS = mails()


class Mailbox:
    def __init__(self, needs=all, held=MAILS):
        self.needs, self.held, self.asked = needs, held, []

    def __call__(self, query, k):
        self.asked.append((query, k))
        words = query.lower().replace('"', "").split()
        found = [mail for mail in self.held if self.needs(word in mail["text"].split() for word in words)]
        return [mail | {"score": -at} for at, mail in enumerate(found[:k])]


def broker_of(search, **keys):
    return Broker({"mail": {"search": search, **BOOLEAN, **keys}}, deadline=30, fold_copies=False)


def ids(reply):
    return [hit.id for hit in reply.hits]


@pytest.mark.parametrize("sampled", [False, True])
def test_the_best_mail_is_found_although_it_is_the_oldest_and_lacks_a_word(sampled):
    mailbox = Mailbox()
    with broker_of(mailbox) as broker:
        if sampled:
            assert broker.sample(sample_size=40)["mail"]["documents"] == 40
            assert {len(query.split()) for query, _ in mailbox.asked} == {1}
            mailbox.asked.clear()
        reply = broker.search("the zebra report of the meeting status")
    assert ids(reply)[0] == "m301"
    assert reply.requests == {"mail": 4}
    assert sorted(mailbox.asked) == sorted((text, 25) for text in reply.plans["mail"])


def test_samples_decide_which_word_is_rare():
    with broker_of(Mailbox(any), matches="any", requests=1) as broker:
        assert broker.search("report violin").plans == {"mail": ["report"]}  # The words are equally long.
        broker.sample(sample_size=40)
        assert broker.search("report violin").plans == {"mail": ["violin"]}


def test_a_function_gets_typed_words_and_quoted_phrases():
    with broker_of(Mailbox()) as broker:
        plan = broker.search('the Meetings, "status report"').plans["mail"]
    assert sorted(plan) == ['"status report"', "Meetings", 'Meetings "status report"']


def test_an_engine_that_matches_any_word_gets_one_word_a_request():
    with broker_of(Mailbox(any), matches="any") as broker:
        reply = broker.search("zebra report meeting")
    assert sorted(reply.plans["mail"]) == ["meeting", "report", "zebra"]
    assert ids(reply)[0] == "m301"


@pytest.mark.parametrize("merger", ["adaptive", "rrf", "raw"])
@pytest.mark.parametrize("query", ["violin", "violin pepper"])
def test_the_engines_order_and_scores_count_for_nothing(merger, query):
    def ranking(held):
        with Broker(
            {"mail": {"search": Mailbox(held=held), **BOOLEAN}}, merger=merger, deadline=30
        ) as broker:
            return ids(broker.search(query))

    forwards = ranking(MAILS[:120])
    assert len(forwards) > 5
    assert forwards == ranking(MAILS[:120][::-1])


def test_an_unranked_list_has_no_scores_and_no_order_to_keep():
    source = federation_of({"mail": {"search": Mailbox(), **BOOLEAN}}, {}).open("mail")
    for query in ("violin", "violin pepper"):
        results = source.search(query, 5)
        assert (len(results.ids), results.scores, results.keep_order, results.trust) == (5, None, False, 0)
    assert source.meter.searches == 1 + 3


@pytest.mark.parametrize("bookmarks", [True, False])
@pytest.mark.parametrize("query", ["report", "report violin"])
def test_pages_have_no_repeats_and_no_gaps(query, bookmarks):
    shown, offset = [], 0
    with broker_of(Mailbox()) as kept:
        while offset is not None:
            with broker_of(Mailbox()) as fresh:
                reply = (kept if bookmarks else fresh).search(query, k=20, offset=offset)
            assert reply.requests["mail"] <= 4
            shown += ids(reply)
            offset = reply.next_offset
    assert sorted(shown) == sorted(hit["id"] for hit in Mailbox(any)(query, 1000))


def test_the_requests_are_sent_at_once():
    together = threading.Barrier(3, timeout=20)

    def search(query, k):
        together.wait()
        return Mailbox()(query, k)

    with broker_of(search) as broker:
        assert not broker.search("zebra report").partial


@pytest.mark.parametrize("fault", ["fails", "hangs"])
def test_one_lost_request_leaves_a_partial_answer(fault):
    released = threading.Event()

    def search(query, k):
        if query == "report":
            if fault == "fails":
                raise RuntimeError("overloaded")
            released.wait(30)
        return Mailbox()(query, k)

    with broker_of(search, timeout=2) as broker:
        reply = broker.search("zebra report")
        released.set()
    assert (ids(reply), reply.partial, reply.failures) == (["m301", "m300"], True, {})
    assert any("1 of its 3 requests failed" in note for note in reply.notes)


def test_failed_requests_are_counted_and_a_rate_limit_rests_the_source():
    def search(query, k):
        if query == "report":
            raise SourceError("slow down", retry_after=60)
        return []

    with Broker({"mail": {"search": search, **BOOLEAN}, "plain": Mailbox(any)}, deadline=30) as broker:
        reply = broker.search("zebra report")
        assert (reply.failures, reply.requests) == ({"mail": "slow down"}, {"mail": 3, "plain": 1})
        assert broker.search("zebra report").requests == {"mail": 0, "plain": 1}


def test_a_source_fails_if_every_request_does():
    with broker_of(lambda query, k: 1 / 0) as broker, pytest.raises(SearchFailed, match="ZeroDivisionError"):
        broker.search("zebra report")


def test_an_ordinary_source_gets_the_query_once_as_it_was_typed():
    mailbox = Mailbox(any)
    with Broker({"mail": mailbox}, deadline=30, fold_copies=False) as broker:
        reply = broker.search("the zebra report")
    assert (mailbox.asked, reply.requests, reply.plans) == ([("the zebra report", 11)], {"mail": 1}, {})


def test_the_budget_also_limits_asking_an_ordinary_source_deeper():
    with Broker(
        {"same": {"search": lambda query, k: [{"id": "a"}] * k, "requests": 2}}, deadline=30
    ) as broker:
        reply = broker.search("anything")
    assert reply.requests == {"same": 2}
    assert any("`requests`" in note for note in reply.notes)


def test_a_filter_is_filled_within_the_budget():
    with broker_of(Mailbox()) as broker:
        reply = broker.search(SearchRequest("report", filters={"before": "2025-06-01"}))
    assert (len(reply.hits), reply.requests) == (10, {"mail": 1})
    assert all(hit.date.month < 6 for hit in reply.hits)


def test_a_required_word_is_in_every_conjunction():
    with broker_of(Mailbox()) as broker:
        reply = broker.search(SearchRequest("+report zebra status", syntax=True))
    assert all("report" in text.split() for text in reply.plans["mail"])
    assert "m301" in ids(reply)


class Tracker(Connector):
    matches = "all"
    order = "date"
    requests = 2

    def search(self, request):
        found = Mailbox()(" ".join(request.keywords), len(MAILS))
        return fedmerge.Answer(found[: request.k], len(found))


def test_a_connector_declares_the_defaults_and_the_user_may_change_them():
    with Broker({"a": Tracker, "b": {"type": Tracker, "requests": 3}}, deadline=30) as broker:
        assert broker.search("zebra report status").requests == {"a": 2, "b": 3}


def test_the_size_of_such_a_source_is_estimated():
    with Broker({"a": Tracker}, deadline=30) as broker:
        broker.sample(sample_size=60)
        assert broker._samples.current.summary.sizes[0] == pytest.approx(len(MAILS), rel=0.3)


def test_the_keys_leave_a_samples_identity_alone():
    plain, planned = (
        federation_of({"s": {"search": len, **keys}}, {}) for keys in ({}, BOOLEAN | {"requests": 2})
    )
    assert (location(plain, "s"), plain.fingerprint("s")) == (
        location(planned, "s"),
        planned.fingerprint("s"),
    )


def test_an_older_connector_keeps_its_own_use_of_the_names():
    class Older(Connector):
        order: str
        requests = []

        def search(self, request):
            self.requests.append(request.text)
            return [{"id": self.order}]

    sources = {"s": {"type": Older, "order": "date"}}
    with Broker(sources, deadline=30) as broker:
        assert (ids(broker.search("oak elm")), Older.requests) == (["date"], ["oak elm"])
    assert location(federation_of(sources, {}), "s")["order"] == "date"
    with pytest.raises(InputError, match="order is missing"):
        Older()


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"matches": "al"}, "all"), ({"order": "newest"}, "date"), ({"requests": 0}, "positive")],
)
def test_bad_values_are_refused(keys, words):
    with pytest.raises(InputError, match=f"source mail.*{words}"):
        broker_of(Mailbox(), **keys)


def test_check_advises_on_the_keys_until_they_are_set():
    def advice(**keys):
        [found] = check_federation(federation_of({"mail": {"search": Mailbox(), **keys}}, {}), "report")
        return " ".join(found.advice)

    assert 'matches = "all"' in advice()
    assert 'order = "date"' in advice()
    assert "matches" not in advice(**BOOLEAN)
    assert "order" not in advice(**BOOLEAN)


def test_explain_shows_the_requests_of_an_http_engine(serve, federation, capsys):
    mailbox = Mailbox()

    def respond(request):
        found = mailbox(parse_qs(urlsplit(request.path).query)["q"][0], 25)
        return 200, {}, [{"items": [{"id": hit["id"], "text": hit["text"]} for hit in found]}]

    fields = {"id": "id", "text": "text"}
    entry = {"type": "json", "url": serve(respond) + "/?q={query}", "results": "items", "fields": fields}
    file = federation({"mail": entry | BOOLEAN}, deadline=30)
    assert main(["search", str(file), "zebra", "report", "--explain"]) == 0
    lines = [line.split(": ") for line in capsys.readouterr().out.splitlines() if " of 3: " in line]
    assert [label.strip() for label, _ in lines] == [f"request {number} of 3" for number in (1, 2, 3)]
    assert {text for _, text in lines} == dict(mailbox.asked).keys() == {"zebra report", "zebra", "report"}
