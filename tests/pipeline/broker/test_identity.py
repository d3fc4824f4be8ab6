import hashlib
import json
import os
import re
import shutil
from pathlib import Path

import pytest

from fedmerge import Broker
from fedmerge.cli import main
from pipeline.broker.federation import load_federation
from pipeline.broker.samples.identity import source_identity
from pipeline.connectors.postgres.dsn import dsn_place
from pipeline.connectors.secrets import is_secret_name
from pipeline.core.errors import InputError

FOLDER = 'type = "folder"\npath = "x"'
DOCS = 'type = "folder"\npath = "${DOCS}"'
FEED = 'type = "feed"\nurl = '
POSTGRES = 'type = "postgres"\ntable = "t"\ndsn = '
JSON = 'type = "json"\nurl = "http://h/"\nresults = "r"\nfields = { id = "key" }\n'


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("PG")] + ["V", "DOCS"]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


def write(folder, options, data_dir="../data"):
    path = Path(folder) / "federation.toml"
    path.parent.mkdir(parents=True, exist_ok=True)
    (path.parent / data_dir).mkdir(exist_ok=True)
    path.write_text(f'data_dir = "{data_dir}"\n[[source]]\nname = "s"\n{options}\n')
    return path


def identity(path):
    federation = load_federation(Path(path))
    return source_identity(federation, "s", federation.data_dir, {})


def keeps_released(path, *recorded):
    federation = load_federation(Path(path))
    released = federation.fingerprint("s")
    return source_identity(federation, "s", federation.data_dir, {released: recorded}) == released


@pytest.mark.parametrize(
    "options, variable, first, second",
    [
        (DOCS, "DOCS", "a", "b"),
        ('type = "folder"\npath = "in/${SECRET}"', "SECRET", "a", "b"),
        ('type = "sqlite"\npath = "d"\ntable = "${V}"', "V", "a", "b"),
        ('type = "python"\nsearch = "${V}:search"', "V", "a", "b"),
        (FEED + '"${BASE_URL}/s?q={query}"', "BASE_URL", "http://a", "http://b"),
        (FEED + '"${SECRET}"', "SECRET", "http://u:p@a/", "http://u:p@b/"),
        (FEED + '"http://${AUTH_HOST}/"', "AUTH_HOST", "a", "b"),
        (FEED + '"http://h/?token=t&index=${V}"', "V", "a", "b"),
        (FEED + '"http://h/?spaceKey=${V}"', "V", "a", "b"),
        (JSON + 'body = { filter = [{ index = "${V}" }] }', "V", "a", "b"),
        (POSTGRES + '"${V}"', "V", "postgresql://u:p@h/a", "postgresql://u:p@h/b"),
        (POSTGRES + '"${V}"', "V", "host=h port=1", "host=h port=2"),
        (POSTGRES + '"${V}"', "V", "", "port=5432"),
        (POSTGRES + '"dbname=d"', "PGHOST", "a", "b"),
        (POSTGRES + '"postgresql://h/d"', "PGUSER", "a", "b"),
    ],
)
def test_another_place_is_another_identity(monkeypatch, options, variable, first, second):
    path = write("a", options)
    found = []
    for value in (first, second, first):
        monkeypatch.setenv(variable, value)
        found.append(identity(path))
    assert found[0] == found[2] != found[1]
    assert re.fullmatch("[0-9a-f]{16}", found[0])


@pytest.mark.parametrize(
    "options",
    [
        FEED + '"http://u:SECRET@h/?q={query}"',
        FEED + '"https://SECRET@h/"',
        FEED + '"http://h/?api_key=SECRET&q={query}"',
        FEED + '"http://h/"\nfetch_url = "http://h/{id}?accessToken=SECRET"',
        FEED + '"http://h/"\nheaders = { Authorization = "Bearer SECRET" }',
        FEED + '"http://h/"\nheaders = { X-Api-Key = "SECRET" }',
        JSON + 'body = { a = [{ password = "SECRET" }] }',
        POSTGRES + '"postgresql://u:SECRET@h/d"',
        POSTGRES + '"postgresql://h/d?password=SECRET"',
        POSTGRES + "\"host=h password = 'a SECRET' user=u\"",
    ],
)
def test_a_secret_may_be_literal_rotated_or_unset(monkeypatch, options):
    found = {identity(write("a", options.replace("SECRET", text))) for text in ("one", "two", "${V}")}
    monkeypatch.setenv("V", "th?r#ee")
    assert found == {identity("a/federation.toml")}


@pytest.mark.parametrize(
    "options, variable, value",
    [
        (FEED + '"${V}"', "V", "http://u:{0}@h/?key={0}"),
        (FEED + '"http://h/${WIKI_TOKEN}/s"', "WIKI_TOKEN", "{}"),
        (FEED + '"http://h/"\nheaders = { X-Who = "${V}" }', "V", "{}"),
        (POSTGRES + '"${V}"', "V", "postgres://u:{}@h/d"),
        (POSTGRES + '"${V}"', "V", "host=h password={}"),
        (POSTGRES + '"host=h"', "PGPASSWORD", "{}"),
    ],
)
def test_a_secret_inside_a_variable_may_be_rotated(monkeypatch, options, variable, value):
    path = write("a", options)
    monkeypatch.setenv(variable, value.format("one"))
    before = identity(path)
    monkeypatch.setenv(variable, value.format("two"))
    assert identity(path) == before


def test_the_form_of_an_identity_is_fixed():
    stored = '{"location": {"name": "s", "path": "../a/x", "type": "folder"}, "shared_ids": false}'
    assert identity(write("a", FOLDER)) == hashlib.sha256(stored.encode()).hexdigest()[:16]


def test_sampling_asks_again_for_another_index_but_not_for_another_secret(serve, federation, monkeypatch):
    asked = []

    def answer(request):
        asked.append(request.path)
        return 200, {}, [{"hits": [{"id": "1", "text": "time people water"}]}]

    base = serve(answer)
    source = {"type": "json", "url": "${ADDRESS}&q={query}", "results": "hits", "rate_limit": 10_000}
    path = federation({"s": source | {"fields": {"id": "id", "text": "text"}}}, sample_size=1)
    sampled = []
    for index, secret in (("a", "hunter1"), ("a", "hunter2"), ("b", "hunter2")):
        monkeypatch.setenv("ADDRESS", f"{base}/?index={index}&token={secret}")
        asked.clear()
        assert main(["sample", str(path)]) == 0
        sampled.append(bool(asked))
        with Broker(path) as broker:
            assert broker.search("water").notes == []
    assert sampled == [True, False, True]
    assert not any(b"hunter" in file.read_bytes() for file in path.parent.rglob("*") if file.is_file())


def test_whole_words_make_a_name_secret():
    secret = ["PGPASSWORD", "apiKey", "X-API-KEY", "key", "access_token", "Cookie", "DB_PASS", "TOKEN_2"]
    plain = ["keywords", "author", "tokenizer", "sort_key", "INDEX", "AUTH_URL", "passage", "q", ""]
    assert list(filter(is_secret_name, secret + plain)) == secret


@pytest.mark.parametrize(
    "dsn",
    [
        "postgresql://u%20v:p?#@h:1/d%2F?sslmode=require",
        "postgres://[::1]:2,g:3/d?user=u",
        "postgresql:///d?host=/tmp/pg&port=7",
        r"host = h port=1 dbname='a \'b' password='user=x' user=u\ v",
    ],
)
def test_a_dsn_is_read_as_libpq_reads_it(dsn):
    expected = pytest.importorskip("psycopg.conninfo").conninfo_to_dict(dsn)
    for key in ("host", "port", "dbname", "user"):
        assert dsn_place(dsn)[key] == expected.get(key, "")


def test_the_same_words_in_two_folders_are_two_sources():
    assert identity(write("a", FOLDER)) != identity(write("b", FOLDER))
    assert identity(write("a", FOLDER + "\ntimeout = 1")) == identity(
        write("b", FOLDER.replace("x", "../a/x"))
    )
    paths = [write(folder, 'type = "python"\nsearch = "engine:search"') for folder in "ab"]
    assert identity(paths[0]) == identity(paths[1])
    for path in paths:
        path.with_name("engine.py").touch()
    assert identity(paths[0]) != identity(paths[1])


def test_links_and_the_home_folder_are_followed(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("docs").mkdir()
    Path("docs/one.txt").write_text("walrus")
    linked = write("project", FOLDER, "data")
    Path("project/x").symlink_to(tmp_path / "docs")
    at_home = write("other", FOLDER.replace("x", "~/docs"))
    assert identity(linked) == identity(at_home)
    assert load_federation(at_home).open("s").search("walrus", 1).ids == ["one.txt"]


def test_a_copied_project_keeps_its_samples(tmp_path):
    original = write("project", FOLDER, "data").resolve()
    shutil.copytree("project", "far/unclaimed")
    assert keeps_released(original, str(original))
    shutil.copytree("project", "far/claimed")
    for copy in ("far/unclaimed/federation.toml", "far/claimed/federation.toml"):
        assert identity(copy) == identity(original)
        assert keeps_released(copy, str(original))


def test_a_claim_outlasts_a_move_of_the_data_alone():
    assert keeps_released(write("a", FOLDER), "gone.toml")
    shutil.move("data", "a/data")
    assert keeps_released(write("a", FOLDER, "data"), "gone.toml")


def test_the_first_location_claims_a_released_sample(monkeypatch):
    path = write("a", DOCS)
    kept = []
    for value in ("", "one", "two", "one"):
        monkeypatch.setenv("DOCS", value)
        kept.append(keeps_released(path, str(path)))
    assert kept == [True, True, False, True]
    assert not keeps_released(write("b", DOCS), "gone.toml")
    assert os.listdir("data") == ["sample-claims.json"]


@pytest.mark.parametrize("run_from", [".", "b"])
def test_a_released_sample_of_another_file_is_left_to_it(monkeypatch, run_from):
    sampler = write("a", FOLDER).resolve()
    other = write("b", FOLDER).resolve()
    monkeypatch.chdir(run_from)
    assert not keeps_released(other, "a/federation.toml")
    assert not keeps_released(other, str(sampler))
    assert keeps_released(sampler, "a/federation.toml")


def test_a_data_folder_that_takes_no_claim_is_no_error():
    path = write("a", FOLDER)
    Path("data/.sample-claims.json.lock").mkdir()  # Permissions would not stop root.
    assert keeps_released(path, str(path))
    assert not Path("data/sample-claims.json").exists()


@pytest.mark.parametrize(
    "content, message", [("{", "is damaged"), ("[]", "is damaged"), (json.dumps({"version": 2}), "version 2")]
)
def test_unreadable_claims_are_named(content, message):
    path = write("a", FOLDER)
    Path("data/sample-claims.json").write_text(content)
    with pytest.raises(InputError, match=f"sample-claims.json.*{message}"):
        keeps_released(path, str(path))
