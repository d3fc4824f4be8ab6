"""The generated pages are current and complete, and nothing in them lacks its help text."""

import argparse
import dataclasses
import re

import pytest

import fedmerge
from docgen import reference
from pipeline.connectors.sqlite import Sqlite
from pipeline.core.settings import FILE_DEFAULTS, SCHEMA
from tasks.jobs import Compare
from tests.docs.pages import read


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_page_is_current(name):
    is_current = read(f"docs/reference/{name}") == reference.render(name)
    assert is_current, "run `make reference`, or `python -m docgen`"


def test_the_api_has_every_name_and_every_member_of_the_broker_and_of_a_result():
    page = read("docs/reference/api.md")
    assert set(re.findall(r"^### `fedmerge\.(\w+)`", page, re.MULTILINE)) == set(fedmerge.__all__)
    for name in ("Broker", "Result"):
        entry = page.partition(f"### `fedmerge.{name}`")[2].partition("\n### ")[0]
        listed = set(re.findall(rf"^(?:- `|#### `{name}\.)(\w+)`", entry, re.MULTILINE))
        assert listed >= {member for member in dir(getattr(fedmerge, name)) if not member.startswith("_")}


def test_the_settings_have_every_key_of_a_federation_file():
    keys = re.findall(r"^\| `(\w+)` \|", read("docs/reference/settings.md"), re.MULTILINE)
    assert keys == sorted(FILE_DEFAULTS)


def test_a_key_without_help_is_refused(monkeypatch):
    monkeypatch.setitem(SCHEMA, "deadline", dataclasses.replace(SCHEMA["deadline"], file_help=""))
    with pytest.raises(ValueError, match="deadline has no help text"):
        reference.render("settings.md")


def test_an_option_without_help_is_refused(monkeypatch):
    options = Sqlite.declared_options()
    monkeypatch.setitem(options, "mute", dataclasses.replace(options["path"], attribute="mute"))
    with pytest.raises(ValueError, match="Sqlite.mute has no help text"):
        reference.render("connectors.md")


def test_a_flag_of_a_command_without_help_is_refused(monkeypatch):
    parser = argparse.ArgumentParser("fedmerge x", description="x")
    parser.add_argument("--mute")
    monkeypatch.setattr(reference, "command_parsers", lambda: {"x": parser})
    with pytest.raises(ValueError, match="--mute MUTE has no help text"):
        reference.render("commands.md")


def test_a_flag_of_a_job_without_help_is_refused(monkeypatch):
    monkeypatch.setattr(Compare.baseline, "description", "")
    with pytest.raises(ValueError, match="--baseline has no help text"):
        reference.render("commands.md")
