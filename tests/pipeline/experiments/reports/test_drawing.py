import pytest

from tests.pipeline.experiments.reports.systems import BASE, NOISE, charts, system


@pytest.mark.slow
def test_a_drawing_has_round_ticks_a_zero_line_and_labels_as_they_are():
    import matplotlib
    from defusedxml import ElementTree

    from pipeline.experiments.reports.drawing import drawn, figure_of

    label = r"_a $\x$ <b> 中"
    found = charts([system("base", BASE), system(label, BASE + 0.2 + NOISE)])
    with matplotlib.rc_context({"text.usetex": True}):
        files = drawn(found["precision"], "stamp")
        assert matplotlib.rcParams["text.usetex"]
    texts = [text.strip() for text in ElementTree.fromstring(files["svg"]).itertext()]
    assert r"_a $\x$ <b> [U+4E2D]" in texts
    assert [text for text in texts if text.isdigit()] == ["5", "10", "15", "20", "25", "30"]
    assert files == drawn(found["precision"], "stamp")
    assert b"/Type3" not in files["pdf"]
    [gaps], [intervals] = (figure_of(found[name]).axes for name in ("queries", "difference"))
    assert list(gaps.lines[-1].get_ydata()) == list(intervals.lines[-1].get_xdata()) == [0, 0]
    assert gaps.get_ylim()[0] <= 0 and intervals.get_xlim()[0] <= 0


@pytest.mark.slow
@pytest.mark.parametrize("count", [4, 14])
def test_a_system_has_one_style_of_its_own_in_every_figure(count):
    from pipeline.experiments.reports.drawing import figure_of

    systems = [system(f"s{n}", BASE + n * (NOISE + 0.02), downloads=1.0 + n % 5) for n in range(count)]
    styles = set()
    for chart in charts(systems).values():
        [axes] = figure_of(chart).axes
        lines = axes.lines[bool(chart.unnamed) :]
        drawn = zip(chart.series, lines, strict=False)
        styles |= {(label, line.get_color(), line.get_marker()) for label, line in drawn}
    assert len(styles) == len({style[0] for style in styles}) == len({style[1:] for style in styles}) == count
