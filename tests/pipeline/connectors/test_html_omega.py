"""The manual's html source, on Xapian Omega's own result pages."""

import re
import subprocess
import tomllib
from pathlib import Path

import pytest

from fedmerge import Broker
from pipeline.broker.federation import load_federation
from pipeline.core.errors import SourceError
from tests.pipeline.connectors import contract

OMEGA = Path("/usr/lib/cgi-bin/omega/omega")
MANUAL = Path(__file__).parents[3] / "docs" / "search" / "http.md"
TEXTS = {f"n{n}": f"padding {'water ' * (n < 25)}number{n}" for n in range(1200)}
TEXTS |= {"tea": "A kettle for the café, where a < b & R&D.", "pot": "kettle kettle kettle vinegar"}
CONTRACT_TEXTS = {id: document.text for id, document in contract.DOCUMENTS.items()}
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not OMEGA.exists(), reason="needs xapian-omega")]


def indexed(folder, texts):
    (folder / "script").write_text("url : field\ntitle : field\ntext : index field=sample\n")
    rows = "".join(f"url=../docs/{id}\ntitle=On <{id}>\ntext={text}\n\n" for id, text in texts.items())
    (folder / "rows").write_text(rows, encoding="utf-8")
    (folder / "conf").write_text(f"database_dir {folder}\ntemplate_dir /usr/share/xapian-omega/templates\n")
    command = ["scriptindex", folder / "default", folder / "script", folder / "rows"]
    subprocess.run(command, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return indexed(tmp_path_factory.mktemp("omega"), TEXTS)


@pytest.fixture(scope="module")
def contract_database(tmp_path_factory):
    return indexed(tmp_path_factory.mktemp("omega"), CONTRACT_TEXTS)


@pytest.fixture
def entry(database, serve):
    return served(database, TEXTS, serve)


def served(database, texts, serve):
    def answer(request):
        path, _, query = request.path.partition("?")
        if path.startswith("/docs/"):
            return 200, {}, [texts[path.removeprefix("/docs/")].encode()]
        variables = {"QUERY_STRING": query, "REQUEST_METHOD": "GET", "OMEGA_CONFIG_FILE": database / "conf"}
        output = subprocess.run(OMEGA, env=variables, capture_output=True, check=False).stdout
        return 200, {"content-type": "text/html; charset=utf-8"}, [output.split(b"\n\n", 1)[1]]

    blocks = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    [entry] = tomllib.loads(next(block for block in blocks if 'type = "html"' in block))["source"]
    return entry | {"url": entry["url"].replace("https://intranet.example.org", serve(answer))}


@pytest.fixture
def opened(entry, federation):
    return lambda **options: load_federation(federation({"": entry | options})).open("intranet")


def test_hits_counts_and_documents(opened):
    source = opened()
    results = source.search("kettle unicorn", 10)
    assert (results.titles, results.total) == (["On <pot>", "On <tea>"], 2)
    assert results.snippets == [TEXTS["pot"], TEXTS["tea"]]
    assert results.scores[0] > results.scores[1]
    assert source.fetch(results.ids[1]).text == TEXTS["tea"]
    assert source.search("café", 10).titles == ["On <tea>"]
    assert source.search("padding", 3).total == 1200
    assert source.diagnose() == []


def test_pages_join_into_the_one_long_list(opened):
    paged = opened(page_size=10).search("water", 40)
    assert (len(paged.ids), paged.total) == (25, 25)
    assert paged.ids == opened().search("water", 40).ids


def test_no_match_is_empty_and_an_error_page_is_not(opened, entry):
    results = opened().search("unicorn", 10)
    assert (results.ids, results.total) == ([], 0)
    with pytest.raises(SourceError, match="matches nothing in the page"):
        opened(url=entry["url"] + "&DB=missing").search("kettle", 10)


def test_a_broker_samples_and_searches_it(entry, federation):
    with Broker(federation({"": entry | {"rate_limit": 1000}}, sample_size=8, deadline=30)) as broker:
        assert broker.sample()["intranet"]["documents"] == 8
        assert broker.search("vinegar").hits[0].title == "On <pot>"


class TestOmega(contract.BuiltInTests):
    kind = "html"

    @pytest.fixture
    def keys(self, contract_database, serve):
        entry = served(contract_database, CONTRACT_TEXTS, serve)
        return {key: value for key, value in entry.items() if key != "name"}
