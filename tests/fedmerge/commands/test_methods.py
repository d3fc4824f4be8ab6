from dataclasses import MISSING

from fedmerge.cli import main
from pipeline.core.method import Method
from pipeline.experiments.settings import FAMILIES


def test_the_markdown_gives_the_needs_that_depend_on_parameters_or_training(capsys):
    assert main(["methods", "--markdown"]) == 0
    mergers = capsys.readouterr().out.partition("## `--merger`")[2]
    needs = {row.split("`")[1]: row.split(" | ")[3] for row in mergers.splitlines() if row.startswith("| `")}
    assert needs["adaptive"] == "downloads; with downloads=0: nothing"
    assert needs["ssl"] == "scores; with downloads=true: scores, downloads"
    assert needs["probfuse"] == "training judgments"
    assert needs["rrf"] == ""


def test_every_method_declares_what_it_needs_with_its_defaults():
    methods = [method for family in FAMILIES.values() for method in family.members.values()]
    varying = [method for method in methods if method.needed is not Method.needed]
    assert varying and not any(MISSING in method.defaults().values() for method in varying)
    assert [method.name for method in varying if method().needed() != method.needs] == []


def test_every_method_is_listed_with_its_facts(capsys):
    assert main(["methods"]) == 0
    listing = capsys.readouterr().out
    assert all(f"\n  {name} " in listing for family in FAMILIES.values() for name in family.members)
    for fact in (
        "k=0.4, cooperative=false",
        "with cooperative=true: scores, cooperation",
        "Si and Callan 2003",
    ):
        assert fact in listing
