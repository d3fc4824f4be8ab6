"""The README's headline figures are those of the results page."""

from benchmarks.results import PAGES, locate
from tests.docs.pages import read


def column(table, heading):
    """A column of a table on the ranking page, by the rows' labels."""
    lines = locate(table, PAGES / "ranking.md")[1].strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {row[0]: row[header.index(heading)] for row in rows}


def test_the_readme_quotes_the_ranking_tables():
    scifact = column("simulated", "scifact by topic")
    real = column("real-engines", "nDCG@10")
    simulated_row = [
        scifact["Rank fusion (`rrf`)"],
        scifact["**`adaptive`, the default**"],
        scifact["Central index"],
    ]
    real_row = [
        real["Rank fusion (`rrf`), after sampling"],
        real["**`adaptive`, the default after sampling**"],
        column("simulated", "vaswani by topic")["Central index"],
    ]
    for row in (simulated_row, real_row):
        assert f"| {' | '.join(row)} |" in read("README.md"), "copy these figures to the README's table"
