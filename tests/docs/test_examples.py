"""The examples of every page run, and print what the page shows. runner.py says how blocks are read.

`pytest tests/docs/test_examples.py -k federation` follows one page. To keep the demo between such runs,
name a folder in FEDMERGE_DOCS_CACHE.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.pages import ROOT, blocks, is_generated, page_id, prose
from tests.docs.runner import follow, missing_lines

PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/index.md")), *sorted(ROOT.glob("docs/*/*.md")))
    if any(block.language in ("sh", "python") for block in blocks(page)) and not is_generated(page)
]
# Keyed by content, so pages can share them. Samples are not here, as live ones are keyed by relative paths.
SHARED_STAGES = ("corpus", "queries", "judgments", "terms", "partition", "index", "central")


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return Path(os.environ.get("FEDMERGE_DOCS_CACHE") or tmp_path_factory.mktemp("demo")).resolve()


def share_demo(page, cache, data):
    """Fill the page's data folder with the parts of the demo that its examples only read."""
    code = "".join(block.code for block in blocks(page) if not block.mark.startswith("not run"))
    if re.search(r"fedmerge \w+ demo\b", code):
        if not (cache / "data/demo").exists():
            cache.mkdir(parents=True, exist_ok=True)
            command = [sys.executable, "-m", "fedmerge", "sample", "demo"]
            subprocess.run(command, cwd=cache, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
        shutil.copytree(cache / "data/demo", data / "demo")
    if "fedmerge artifacts" not in code:  # That command lists and removes them.
        (data / "artifacts").mkdir(parents=True)
        for stage in SHARED_STAGES:
            (cache / stage).mkdir(parents=True, exist_ok=True)
            (data / "artifacts" / stage).symlink_to(cache / stage)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_page(page, cache, tmp_path):
    share_demo(page, cache, tmp_path / "data")
    follow(page, tmp_path)
    if (tmp_path / "report").exists():
        for written in re.findall(r"`(report/[\w.]+)`", prose(page)):
            assert (tmp_path / written).stat().st_size


@pytest.mark.parametrize(
    ("printed", "missing"),
    [
        ("a note\nsystem  P@10  p\ncori 0.3 1e-05 +2%", []),
        ("system P@5 p\ncori 0.3 1 2%", ["system P@10 p"]),
        ("system P@10 p\ncori 0.3", ["cori 0.25 0.11 ..."]),
        ("cori 0.3 1 2%\nsystem P@10 p", ["cori 0.25 0.11 ..."]),
    ],
)
def test_figures_may_differ_from_those_shown_but_not_names_columns_or_order(printed, missing):
    assert missing_lines("system P@10 p\n...\ncori 0.25 0.11 ...", printed) == missing


def test_a_stage_shown_as_cached_must_be_cached():
    assert missing_lines("index ran x", "index cached x") == []
    assert missing_lines("index cached x", "index ran x") == ["index cached x"]


def test_only_the_snippet_of_a_hit_may_differ():
    assert missing_lines(" 1. a [x]\n    one", " 1. b [y]\n    two") == []
    assert missing_lines("title\n    one", "title\n    two") == ["    one"]


def follow_text(text, folder):
    (folder / "page.md").write_text(text)
    follow(folder / "page.md", folder)


def test_files_variables_and_marks_carry_through_a_run(tmp_path):
    follow_text(
        "```csv\n# in/a.csv\nid\n```\n```sh\npip install nothing\nexport WORD=kept\ncd in\n```\n"
        "<!-- not run: it would fail -->\n```sh\nfalse\n```\n```text\nnever printed\n```\n"
        "<!-- fails -->\n```sh\necho $WORD >&2; false\n```\n```text\nkept\n```\n```sh\ncp a.csv b.csv\n```\n",
        tmp_path,
    )
    assert (tmp_path / "in/b.csv").read_text() == "id\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```sh\nfalse\ntrue\n```", "exit status 1"),
        ("```python\nraise SystemExit(3)\n```", "exit status 3"),
        ("<!-- fails -->\n```sh\ntrue\n```", "exit status 0"),
        ("```sh\necho one\n```\n```text\ntwo\n```", "the output was"),
        ("<!-- not run -->\n```sh\ntrue\n```", "without a reason"),
        ("```bash\nfalse\n```", "use sh or python"),
    ],
)
def test_a_wrong_example_is_caught(text, message, tmp_path):
    with pytest.raises(AssertionError, match=message):
        follow_text(text, tmp_path)


@pytest.mark.slow
def test_a_dead_link_to_a_started_process_is_caught(tmp_path):
    text = "```sh\npython -m http.server 8001 --bind 127.0.0.1 &\n```\n<http://127.0.0.1:8001/gone>"
    with pytest.raises(AssertionError, match="/gone answers 404"):
        follow_text(text, tmp_path)
