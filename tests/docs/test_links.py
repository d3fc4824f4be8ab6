"""Every relative link and anchor of the manual leads somewhere, and every page can be reached."""

import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, ROOT, page_id, prose, read


def links(page):
    """Each relative link, with its file and its anchor."""
    text = re.sub(r"`[^`\n]*`", "code", prose(page))
    for link in re.findall(r"\]\(([^)\s]+)", text):
        parts = urlsplit(link)
        if not parts.scheme:
            yield link, (page.parent / unquote(parts.path or page.name)).resolve(), parts.fragment


def anchors(page):
    """As GitHub makes them from headings; one that repeats gets a number."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    slugs = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def broken(page):
    return [
        link
        for link, file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_resolve(page):
    assert broken(page) == []


def test_a_missing_file_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("## `--a`, b\n```sh\n# c\n```\n[1](#--a-b) [2](page.md#c) ![3](gone.png) `[4](x)`\n")
    assert broken(page) == ["page.md#c", "gone.png"]


def test_the_index_and_the_site_menu_list_every_page():
    index = ROOT / "docs/index.md"
    pages = {page for page in PAGES if page.parent != ROOT}
    assert pages - {index} - {file for _, file, _ in links(index)} == set()
    menu = {ROOT / "docs" / path for path in re.findall(r"([\w/-]+\.md)$", read("mkdocs.yml"), re.MULTILINE)}
    assert menu - pages == {ROOT / "docs/project/contributing.md", ROOT / "docs/project/changelog.md"}
    assert pages - menu == set()


def test_the_readme_links_every_part_of_the_manual():
    linked = {file.parent for _, file, _ in links(ROOT / "README.md")}
    assert {page.parent for page in PAGES} <= linked
