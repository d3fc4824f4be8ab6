import pytest

from pipeline.core.method import Family
from pipeline.experiments.settings import FAMILIES


@pytest.mark.parametrize("family", FAMILIES.values(), ids=list(FAMILIES))
def test_a_method_found_alone_is_the_one_among_all(family):
    assert {name: family.member(name) for name in family.members} == family.members
    assert family.member("base") is None


def test_a_method_in_a_file_of_its_name_loads_no_others():
    mergers = Family("merger", FAMILIES["merger"].base)
    assert mergers.parse("round-robin").name == "round-robin"
    assert "members" not in vars(mergers)
