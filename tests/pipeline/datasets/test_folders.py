import pytest

from pipeline.datasets.dataset import Dataset
from pipeline.datasets.folders import is_readme


@pytest.mark.parametrize(
    "name",
    ["README", "docs/readme.md", "cranqrel.readme", "README-RS.txt", "LICENSE-MIT", "Licence.txt", "fr.dtd"],
)
def test_a_readme_or_licence_is_known_by_its_whole_name(name):
    assert is_readme(name)


def test_a_document_whose_name_mentions_a_licence_is_read(tmp_path):
    kept = ["fishing_licence.txt", "licences/boat.txt", "licensee.txt", "readme_tips.md", "spreadme.txt"]
    (tmp_path / "licences").mkdir()
    for name in [*kept, "LICENSE", "README.md"]:
        (tmp_path / name).write_text("Some words.")
    assert list(Dataset(corpus=str(tmp_path)).files("corpus")) == kept
