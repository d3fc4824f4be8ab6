"""Every extra, command, flag, key, type of source, method and Python name in the manual exists."""

import re

import pytest

from tests.docs.names import extras, source_files, unknown_in_page, unknown_in_source
from tests.docs.pages import PAGES, page_id, read


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_a_page_names_only_what_exists(page):
    assert unknown_in_page(page) == []


def test_messages_and_docstrings_name_only_what_exists():
    unknown = {page_id(file): unknown_in_source(read(file)) for file in source_files()}
    groonga_flags = {"benchmarks/real_engines.py": ["flag --default", "flag --normalizer", "flag --table"]}
    assert {file: names for file, names in unknown.items() if names} == groonga_flags


@pytest.mark.parametrize(
    ("text", "right", "wrong", "kind"),
    [
        ('```sh\npip install ".[mcp,{}]"\n```', "lda", "topics", "extra"),
        ("It needs the `{}` extra.", "postgres", "pg", "extra"),
        ("`make {}`", "demo", "manual", "target"),
        ("`fedmerge {} demo`", "search", "find", "command"),
        ("```sh\nluigi --module tasks {}\n```", "Compare", "Contrast", "command"),
        ("`python -m {}`", "benchmarks.speed", "benchmarks.haste", "command"),
        ("```sh\nfedmerge search demo x \\\n  {} 5\n```", "--offset", "--port", "flag"),
        ("`luigi --module tasks EvaluateMerger {} x`", "--out", "--baseline", "flag"),
        ("Set `{}`.", "--sample-size", "--samples", "flag"),
        ("`luigi --module tasks Compare --dataset {}`", "irds:vaswani", "cisi", "dataset"),
        ("```sh\nmkdir mine\nluigi --module tasks Compare --dataset {}\n```", "mine", "cisi", "dataset"),
        ('`--merger "cori my:Own {}"`', "rrf:k=20", "redde", "merger"),
        ('```python\nfedmerge.compare(selector=["cori", "{}"])\n```', "redde", "rrf", "selector"),
        ("`{}=1`", "rrf:k", "rrf:n", "parameter"),
        ("```toml\n{} = 3\n```", "deadline", "dead_line", "key"),
        ('```toml\n[[source]]\ntype = "sqlite"\n{} = "x"\n```', "table", "dsn", "key"),
        ("```ini\n[fedmerge]\n{} = 3\n```", "depth", "deep", "key"),
        ("Set `{}`.", "top_collections", "top_sources_asked", "key"),
        ('```toml\n[[source]]\ntype = "{}"\n```', "solr", "sphinx", "type"),
        ('`type = "{}"`', "solr", "sphinx", "type"),
        ("`{}`", "fedmerge.Broker.search", "fedmerge.Broker.find", "name"),
        ("`{}`", "fedmerge.langchain.FederatedRetriever", "fedmerge.Retriever", "name"),
        ("`{}`", "pipeline/core/", "pipeline/gone.py", "path"),
    ],
)
def test_a_slip_in_a_page_is_found(text, right, wrong, kind, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text.format(right))
    assert unknown_in_page(page) == []
    page.write_text(text.format(wrong))
    assert unknown_in_page(page) == [f"{kind} {wrong}"]


@pytest.mark.parametrize(
    ("text", "unknown"),
    [
        ("""InputError('needs scikit-learn: pip install ".[topics]"')""", "extra topics"),
        ("install fedmerge with its pg extra", "extra pg"),
        ("give --samples", "flag --samples"),
        ("run `fedmerge resample`", "command resample"),
        ("try `--dataset cisi`", "dataset cisi"),
        ("see docs/gone.md", "path docs/gone.md"),
    ],
)
def test_a_slip_in_a_message_is_found(text, unknown):
    assert unknown_in_source(text) == [unknown]


def test_the_install_page_lists_every_extra():
    listed = re.findall(r"^\| (`.*?) \|", read("docs/start/install.md"), re.MULTILINE)
    assert set(re.findall(r"[\w-]+", " ".join(listed))) == extras()
