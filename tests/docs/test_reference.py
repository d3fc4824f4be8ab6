"""The reference lists what is public, and nothing else."""

import pkgutil
import re

import fedmerge
from fedmerge import commands
from tests.docs.pages import read

PAGE = read("docs/reference.md")


def listed(pattern, page=PAGE):
    return set(re.findall(pattern, page))


def public(names):
    return {name for name in names if not name.startswith("_")}


def modules(package):
    return public(module.name for module in pkgutil.iter_modules(package.__path__))


def test_every_name_and_module():
    importable = modules(fedmerge) - {"cli", "commands", "integrations", "server"}
    assert listed(r"`fedmerge\.(\w+)") == {*fedmerge.__all__, *importable}


def test_every_member_of_the_broker():
    assert listed(r"`Broker\.(\w+)`") == public(dir(fedmerge.Broker))


def test_every_member_of_a_result():
    assert listed(r"`(\w+)[`(]", read("docs/experiments/python.md")) >= public(dir(fedmerge.Result))


def test_every_command():
    assert listed(r"`fedmerge (\w+)`") == modules(commands)


def test_every_job():
    exported = read("fedmerge/tasks.py").partition("__all__")[2]  # Importing it would configure Luigi.
    assert listed(r"`([A-Z]\w+)`", PAGE.partition("## Jobs")[2]) == listed(r'"(\w+)"', exported)
