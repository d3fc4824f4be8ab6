from pathlib import Path

from fedmerge.cli import main
from pipeline.experiments.settings import FAMILIES


def test_the_reference_is_current(capsys):
    assert main(["methods", "--markdown"]) == 0
    page = (Path(__file__).parents[3] / "docs/methods.md").read_text(encoding="utf-8")
    assert capsys.readouterr().out == page, "run: fedmerge methods --markdown > docs/methods.md"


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
