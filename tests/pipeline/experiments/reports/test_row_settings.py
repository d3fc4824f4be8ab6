from pipeline.experiments.reports.row_settings import for_display, without_repeats

SETTINGS = {
    "selector=a ssl": {"selector": "a", "merger": "ssl"},
    "selector=a best [oracle]": {"selector": "a", "merger": "best"},
    "selector=b ssl [oracle]": {"selector": "b", "merger": "ssl"},
    "selector=b best [oracle]": {"selector": "b", "merger": "best"},
}


def shown(*values):
    rows = [{"system": label, "x": x} for label, x in zip(SETTINGS, values, strict=True) if x]
    return [tuple(row.values()) for row in for_display(*without_repeats(rows, ["x"], SETTINGS))]


def test_a_setting_that_changes_no_figure_is_dropped_with_its_marks():
    assert shown(1, 1, 2, 2) == [("a", 1), ("b [oracle]", 2)]
    assert shown(1, 1, 1, 1) == [("all rows", 1)]


def test_rows_that_are_equal_by_chance_or_stand_alone_keep_their_settings():
    assert [row[:2] for row in shown(1, 2, 2, 1)][:2] == [("a", "ssl"), ("a", "best [oracle]")]
    assert shown(5, None, None, None) == [("a", "ssl", 5)]
