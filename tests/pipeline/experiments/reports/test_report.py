from pipeline.experiments.reports.report import Report
from tests.pipeline.experiments.reports.systems import BASE, system
from tests.undrawn import skip_drawing


def test_a_report_takes_rows_without_costs(monkeypatch):
    skip_drawing(monkeypatch)
    only = system("a", BASE)
    page = Report([{"system": "<a>", "P@5": 0.125}], [only], only, "P@5", [], {}).html()
    assert "&lt;a&gt;" in page and "0.1250" in page and "Costs" not in page
