"""The schema of settings, for experiments and federation files."""

import pytest

from pipeline.core.errors import InputError
from pipeline.core.settings import FILE_DEFAULTS, SCHEMA, Settings, file_value, setting_value
from pipeline.evaluation.measure_names import MEASURES


def test_every_setting_has_help_wherever_it_applies():
    for setting in SCHEMA.values():
        assert setting.in_experiments or setting.in_files
        assert bool(setting.help) == setting.in_experiments, setting.name
        assert setting.file_help.endswith(".") == setting.in_files, setting.name


def test_each_place_has_its_own_defaults():
    assert (Settings().depth, Settings().merger) == (1000, "ssl")
    assert (FILE_DEFAULTS["depth"], FILE_DEFAULTS["merger"]) == (10, "adaptive")
    assert Settings().measures.split() == list(MEASURES)


@pytest.mark.parametrize(
    ("check", "name", "value", "message"),
    [
        (setting_value, "deadline", 1, "unknown setting"),
        (setting_value, "folds", 1, "--folds must be at least 2"),
        (setting_value, "near_duplicates", 1.5, "between 0 and 1"),
        (file_value, "folds", 2, "unknown key"),
        (file_value, "depth", "10", "depth must be of type int"),
        (file_value, "depth", 0, "depth must be positive"),
        (file_value, "deadline", float("inf"), "deadline must be positive"),
        (file_value, "seed", -1, "seed must not be negative"),
        (file_value, "max_age", "soon", "max_age must be a number of seconds"),
    ],
)
def test_a_bad_value_is_refused(check, name, value, message):
    with pytest.raises(InputError, match=message):
        check(name, value)


def test_a_file_takes_whole_seconds_a_zero_seed_and_a_table_for_the_embedder():
    given = {"deadline": 2, "seed": 0, "max_age": 90, "embedder": {"url": "http://localhost"}}
    assert {name: file_value(name, value) for name, value in given.items()} == given | {"max_age": "90"}
