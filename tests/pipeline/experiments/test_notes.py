import pytest

from pipeline.broker.federation import load_federation
from pipeline.core.settings import Settings
from pipeline.experiments.notes import federation_remarks

SOURCE = '[[source]]\nname = "notes"\ntype = "folder"\npath = "."\n'
AS_THE_BROKER = {"federation": "f.toml", "depth": 10, "selector": "adaptive", "merger": "adaptive"}


def remarks(folder, line, **flags):
    path = folder / "f.toml"
    path.write_text(f"{line}\n{SOURCE}")
    return federation_remarks(Settings(**AS_THE_BROKER, **flags), load_federation(path).general, 1)


@pytest.mark.parametrize(
    ("key", "value"), [("summary", "prune"), ("representation", "full"), ("expansion", "local")]
)
def test_a_key_of_the_broker_alone_is_named_until_its_flag_is_given(tmp_path, key, value):
    line = f'{key} = "{value}"'
    assert remarks(tmp_path, line) == [
        f"to measure the broker of f.toml as it is set up, add --{key} {value}"
    ]
    assert remarks(tmp_path, line, **{key: value}) == []


@pytest.mark.parametrize(
    ("line", "note", "flags"),
    [
        ('sampler = "pool-based"', "--sampler is pool-based", {"sampler": "random-walk"}),
        ("max_probes = 75", "--max-probes is 75", {"max_probes": 9}),
        ("probe_documents = 2", "--probe-documents is 2", {"probe_documents": 9}),
    ],
)
def test_an_option_of_sampling_that_comes_from_the_file_is_named(tmp_path, line, note, flags):
    assert remarks(tmp_path, line) == [f"{note}, as in f.toml"]
    assert remarks(tmp_path, line, **flags) == []
