"""The methods, routes and tools of release 0.2.0. `../test_interface.py` has its names and flags."""

from pathlib import Path

import pytest

from tests.released.v0_2 import list_interface

HERE = Path(__file__).parent


def missing(listing):
    """What today's listing lacks. Two words name a line, and each further one must still be on it."""
    today = {tuple(words[:2]): words[2:] for words in map(str.split, getattr(list_interface, listing)())}
    lost = []
    for words in map(str.split, (HERE / f"{listing}.txt").read_text().splitlines()):
        offered = today.get(tuple(words[:2]))
        if offered is None:
            lost.append(" ".join(words[:2]))
        else:
            keys = {word.partition("=")[0] for word in offered}
            lost += [" ".join([*words[:2], word]) for word in words[2:] if word not in {*offered, *keys}]
    return lost


def test_every_method_has_its_parameters():
    assert missing("methods") == []


@pytest.mark.slow
def test_every_route_answers_with_its_fields(project):
    assert missing("routes") == []


@pytest.mark.slow
def test_every_tool_takes_its_arguments_and_answers_with_its_fields(project):
    pytest.importorskip("mcp")
    assert missing("tools") == []
