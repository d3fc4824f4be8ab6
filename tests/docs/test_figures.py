"""The README's headline figures are those of the results page."""

import re

from benchmarks.results import PAGES, locate
from tests.docs.pages import read


def column(table, heading):
    """A column of a table on the ranking page, by the rows' labels."""
    lines = locate(table, PAGES / "ranking.md")[1].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {row[0]: row[header.index(heading)] for row in rows}


def test_the_readme_quotes_the_ranking_tables():
    real = column("real-engines", "nDCG@10")
    systems = ("Rank fusion (`rrf`)", "**`adaptive`, the default**", "Central index")
    simulated_rows = [
        [column("simulated", testbed)[system] for system in systems]
        for testbed in ("scifact by topic", "scifact in file order")
    ]
    real_row = [
        real["Rank fusion (`rrf`), after sampling"],
        real["**`adaptive`, the default after sampling**"],
        column("simulated", "vaswani by topic")["Central index"],
    ]
    quoted = [re.findall(r"\d\.\d+", line) for line in read("README.md").splitlines() if line.startswith("|")]
    assert list(filter(None, quoted)) == [*simulated_rows, real_row], "copy these to the README's table"
