"""A fixture for the selectors that read a file of categories."""

import pytest


@pytest.fixture
def category_file(tmp_path):
    path = tmp_path / "topics.csv"

    def write(rows):
        path.write_text("topic,collections\n" + rows.replace(" ", "\n"))
        return path

    return write
