"""Clears the cache of parsed measures before each test."""

import pytest

from pipeline.evaluation.measure_names import parsed_measure


@pytest.fixture(autouse=True)
def parse_anew():
    parsed_measure.cache_clear()
