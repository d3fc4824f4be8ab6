from pathlib import Path

import pytest


@pytest.fixture
def released_project():
    return Path(__file__).with_name("project")
