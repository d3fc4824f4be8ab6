"""The main content of HTML, and the text of Markdown."""

from pathlib import Path

import pytest

from pipeline.connectors import page_text
from pipeline.connectors.http.markup import field_text, page_content
from pipeline.connectors.page_text import html_page, markdown_page

LINKS = "<ul><li><a href=a>Home</a><li><a href=b>Backups</a></ul>"
BODY = "<h1>Soup<a href=#s>¶</a></h1><p>Served at\n <b>no</b>on.</p>"


@pytest.mark.parametrize(
    "page",
    [
        f"<nav>{LINKS}</nav><main>{BODY}</main><p>Imprint</p>",
        f"<header>Canteen {LINKS}</header>{BODY}<footer>Imprint</footer>",
        f"<div role=navigation>Go to {LINKS}</div>{BODY}<!-- draft --><div id=footer>Imprint</div>",
        f"<div class='site-menu'>{LINKS}</div>{BODY}<aside>{LINKS}</aside><script>x = 1</script>",
        f"<div class=has-sidebar><div id=toc>{LINKS}</div>{BODY}<button>Copy</button></div>",
        f"<main></main><nav>{LINKS}</nav>{BODY}",
        f"<frameset><noframes>{BODY}</noframes></frameset>",
        "<div>" * 5000 + BODY,
    ],
    ids=range(8),
)
def test_only_the_main_content_is_kept(page):
    assert html_page(f"<title>Lunch</title>{page}") == ("Lunch", "Soup\n\nServed at noon.")


@pytest.mark.parametrize(
    "part",
    [
        "<section id=navigation><a href=a>kept</a></section>",
        "<div class=section id=footer>kept</div>",
        "<div class=sidebar>kept</div>",
        "<aside role=note><a href=a>kept</a></aside>",
        "<article><header>kept</header></article>",
        "<blockquote><footer>kept</footer></blockquote>",
        "<pre><span class=footer>kept</span></pre>",
        "<ul><li><a href=a>kept</a></ul>",
    ],
)
def test_content_that_resembles_furniture_is_kept(part):
    assert html_page(BODY + part)[1].endswith("kept")


@pytest.mark.parametrize("index", [f"<nav>{LINKS}</nav>", f"<p>By us</p><div class=toc>{LINKS}</div>"])
def test_an_index_keeps_its_links(index):
    title, text = html_page(f"<h1>Index</h1>{index}")
    assert title == "Index" and text.endswith("Home\nBackups")


def test_lists_tables_and_code_keep_their_breaks():
    page = "<ol><li>a<li>b<br>c</ol><table><tr><td>1<td>2<tr><td>3</table><pre>\nif <b>x</b>:\n  y\n</pre>end"
    assert html_page(page)[1] == "a\nb\nc\n\n1 2\n3\n\nif x:\n  y\n\nend"


def test_markdown_is_rendered():
    source = (
        "<!-- licence -->\n# The `df` *tool*\n\n### Use\n<!-- added: v8 -->\n"
        "See [`quota`][], **[the guide](https://a.example/b)**\nand [this][ref] ![a chart](c.png).\n\n"
        "Give <file> a List<String> or a[0][].\n\n```sh\n# all\ndf **\n```\n\n"
        "| a | b |\n|---|---|\n| 1 | 2 |\n\n"
        "[ref]: https://a.example/c\n"
    )
    assert markdown_page(source) == (
        "The df tool",
        "Use\n\nSee quota, the guide and this a chart.\n\nGive <file> a List<String> or a[0][].\n\n"
        "# all\ndf **\n\na b\n1 2",
    )


def test_long_markdown_is_rendered_in_parts_with_the_same_text(monkeypatch):
    source = "See [it].\n\n```\n*a*\n\n*b*\n```\n\n<!-- c\n\nd -->\n\nEnd\n\n" * 400 + "[it]: /page\n"
    whole = markdown_page(source)
    monkeypatch.setattr(page_text, "_PART_CHARACTERS", 7)
    assert len(list(page_text._parts(source))) > 400
    assert markdown_page(source) == whole


def test_downloads_and_stored_html_are_read_the_same_way():
    page = f"<nav>{LINKS}</nav>{BODY}"
    assert page_content(page, "text/html", "/a") == ("Soup", "Soup\n\nServed at noon.")
    assert field_text(page, "text", "html") == "Soup\n\nServed at noon."
    assert page_content("# A\n*b*", "text/markdown", "/a") == ("A", "b")
    assert page_content("# A\n*b*", "text/plain", "/a.md") == ("A", "b")
    assert page_content("# A\n*b*", "text/plain", "/a.txt") == ("", "# A\n*b*")


def test_a_real_manual_page_loses_only_its_navigation():
    path = Path("/usr/share/doc/postgresql-doc-15/html/sql-abort.html")
    if not path.exists():
        pytest.skip("needs postgresql-doc-15")
    title, text = html_page(path.read_text(encoding="utf-8"))
    assert title == "ABORT" and "Prev" not in text
    assert "\n\nABORT [ WORK | TRANSACTION ] [ AND [ NO ] CHAIN ]\n\n" in text
    assert text.endswith("BEGIN, COMMIT, ROLLBACK")
