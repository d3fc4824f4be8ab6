from pipeline.experiments.reports.tables import as_csv, as_latex, as_markdown


def test_text_stays_text():
    rows = [{"system": "=1+1|<b>\\x_%"}]
    assert as_csv(rows).splitlines()[1].startswith("'=")
    assert r"=1+1\|\<b\>\\x\_%" in as_markdown(rows)
    assert r"\textbackslash{}x\_\%" in as_latex(rows)
