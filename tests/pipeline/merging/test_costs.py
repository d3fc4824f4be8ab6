from pipeline.merging.base import MERGERS
from pipeline.merging.costs import merge_with_cost
from tests.pipeline.merging.uneven import Fetcher, request, results, text

LISTS = results("b", [100, 26, 101, 102]), results("a", [103, 4])


def counted(method, fetch=None, **options):
    return merge_with_cost(MERGERS.parse(method), request(*LISTS, fetch=fetch), 5, **options)


def test_every_download_is_counted_and_the_bytes_of_those_that_arrive():
    merged, cost = counted("download:bytes=9", Fetcher(lost=[101]))
    _, without = counted("raw")
    assert len(merged.scores) == 5
    assert (cost.collections, cost.results, cost.downloads, cost.rounds) == (2, 6, 4, 1)
    assert cost.bytes - without.bytes == sum(len(text(key)[:9]) for key in (100, 102, 103))
    assert (without.downloads, without.rounds, without.overlap, without.fallback) == (0, 0, 0, 0)


def test_downloads_add_up_over_rounds():
    _, cost = counted("adaptive:downloads=3", fetch := Fetcher())
    _, without = counted("raw")
    assert (cost.downloads, cost.rounds) == (3, 3)
    assert cost.bytes - without.bytes == sum(len(text(key)) for key in sum(fetch.rounds, []))


def test_nothing_counts_as_sent_after_the_deadline():
    _, cost = counted("download", deadline=0)
    assert cost.downloads == 0


def test_a_merger_s_own_counts_are_passed_on():
    _, cost = counted("ssl")
    assert (cost.overlap, cost.fallback) == (2, 1)
