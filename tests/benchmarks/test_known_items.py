import pytest

from benchmarks.known_items import Copy, draw_queries, prepare, reciprocal_rank, summarise

COPIES = [
    Copy("docs", "git/git-am.html", "git/git-am", "git-am(1) Manual Page"),
    Copy("man", "git-am(1)", "git/git-am", "git-am Apply a series of patches from a mailbox"),
    Copy("man", "open(2)", "open.2", "open open and possibly create a file"),
    Copy("docs", "nodejs/zlib.md", "nodejs/zlib", "The Zlib"),
]


def test_copies_of_a_page_share_one_rank():
    pages = ["a", "a", "b", "a", "c", "c"]
    assert [reciprocal_rank(pages, wanted) for wanted in "abcd"] == [1, 1 / 2, 1 / 3, 0]


def test_queries_are_seeded_and_keep_the_order_of_the_summary_line():
    drawn = [draw_queries(COPIES, seed, 2) for seed in range(20)]
    assert drawn[0] == draw_queries(COPIES, 0, 2) != drawn[1]
    assert all(queries.keys() == {"git/git-am", "open.2"} for queries in drawn)
    asked = [queries["git/git-am"].split() for queries in drawn]
    assert set(map(len, asked)) == {2, 3, 4}
    order = ["git-am", "apply", "series", "patches", "mailbox"]
    assert all(words == sorted(words, key=order.index) for words in asked)


def test_the_ratio_is_that_of_the_means():
    rows = summarise(COPIES, {"git/git-am": (1, 0.5), "open.2": (0.5, 1), "nodejs/zlib": (0.5, 0)})
    assert [(row["Queries"], row["Ratio"]) for row in rows] == [(3, 0.75), (1, 2), (2, pytest.approx(1 / 3))]


def test_missing_packages_are_named(tmp_path):
    with pytest.raises(SystemExit, match="apt-get download manpages "):
        prepare(tmp_path, tmp_path / "content")
