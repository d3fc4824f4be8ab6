"""The hooks that turn the Markdown files into the site. `make docs` builds all of it."""

from types import SimpleNamespace

import pytest

from tests.docs.pages import ROOT

site = pytest.importorskip("docgen.site", reason="needs the docs extra")


def page(source, shown):
    return SimpleNamespace(file=SimpleNamespace(abs_src_path=ROOT / source, src_uri=shown))


@pytest.mark.parametrize(
    ("written", "on_the_site"),
    [
        ("[a](docs/start/glossary.md#x)", "[a](../start/glossary.md#x)"),
        ("[a](CHANGELOG.md)", "[a](changelog.md)"),
        ("[`setup.cfg`](setup.cfg)", "`setup.cfg`"),
        ("[a](gone.md)", "[a](gone.md)"),
        ("`[a](setup.cfg)`", "`[a](setup.cfg)`"),
        (r"| `a\|b` |", "| `a|b` |"),
    ],
)
def test_a_file_in_the_root_is_adapted_to_its_place_on_the_site(written, on_the_site):
    contributing = page("CONTRIBUTING.md", "project/contributing.md")
    assert site.on_page_markdown(written, contributing, None, None) == on_the_site


@pytest.mark.parametrize("tag", ['<img alt="" src="{}a.png">', '<link rel="stylesheet" href="{}a.css">'])
def test_a_page_may_link_to_another_host_but_not_load_from_it(tag):
    index = page("docs/index.md", "index.md")
    allowed = tag.format("../") + '<a href="https://example.org/">a</a>'
    assert site.on_post_page(allowed, index, None) == allowed
    with pytest.raises(site.PluginError, match="index.md loads https://example.org/a"):
        site.on_post_page(tag.format("https://example.org/"), index, None)
