"""Charts drawn by matplotlib, which is slow to import: import this module only to draw."""

import io
import textwrap
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .charts import MOST_SERIES, Chart
from .labels import code_point, is_reference

_FONT = "DejaVu Sans"
_STYLE = {
    "font.family": "sans-serif",
    "font.sans-serif": [_FONT, "Verdana", "Arial"],
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fedmerge",
    "pdf.fonttype": 42,  # Publishers refuse Type 3, the default.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10.5,  # Not bold: each font that a PDF embeds takes as long as the drawing.
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#333333",
    "#56b4e9",
    "#7b3294",
    "#8c510a",
    "#999933",
)
_MARKERS = "os^DvPX<>"
"""There is one marker fewer than colours, so 90 labels get 90 different pairs."""
_DASHES = ("-", "--", "-.", ":", (0, (6, 2)), (0, (3, 1, 1, 1, 1, 1)))
_ROUND_STEPS = [1, 2, 5, 10]
_MOST_TICKS = 7
_POINTS_AN_INCH = 72
_WIDTH, _HEIGHT = 3.5, 2.2  # In inches, as are the next two lines.
_WIDTH_BESIDE_LABELS, _LINE_HEIGHT = 2.7, 0.19
_LEGEND_DROP, _MARGIN = 0.45, 0.08
_CHARACTERS_A_LINE, _CHARACTERS_A_ROW = 48, 72
_SHORT_LABEL, _SHORT_LABELS_A_LINE = 12, 3
_MARKERS_A_LINE = 5


def drawn(chart: Chart, stamp: str) -> dict[str, bytes]:
    """Render the chart as `svg` and `pdf`. Each file has `stamp` in its metadata, and no date."""
    metadata: dict[str, dict[str, Any]] = {
        "svg": {"Description": stamp, "Date": None, "Creator": None},
        "pdf": {"Subject": stamp, "CreationDate": None},
    }
    with matplotlib.style.context(["default", _STYLE]):
        figure = figure_of(chart)
        box = figure.get_tightbbox().padded(_MARGIN)
        files = {}
        for ending, about in metadata.items():
            stream = io.BytesIO()
            figure.savefig(stream, format=ending, bbox_inches=box, metadata=about)
            files[ending] = stream.getvalue()
    return files


def figure_of(chart: Chart) -> Figure:
    """Build a chart's figure. The axes fill it and the text lies outside, so all charts have one scale."""
    figure = Figure(figsize=(_WIDTH, _HEIGHT), dpi=_POINTS_AN_INCH)
    FigureCanvasSVG(figure)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(title=_text(chart.title), xlabel=_text(chart.x_label), ylabel=_text(chart.y_label))
    if chart.kind == "intervals":
        figure.set_size_inches(_WIDTH_BESIDE_LABELS, _draw_intervals(axes, chart))
    else:
        _draw_series(axes, chart)
    return figure


def _draw_intervals(axes: Axes, chart: Chart) -> float:
    """Draw one interval on each row, and return the height that the rows need."""
    for row, (label, points) in enumerate(chart.series.items()):
        ends = [x for x, _ in points]
        style = _style_of(chart, label)
        style["linestyle"] = "-"
        face = "white" if is_reference(label) else style["color"]
        axes.plot(ends, [row] * len(ends), **style, markevery=[1], markersize=5, mfc=face)
    labels = [_text(label, _CHARACTERS_A_ROW) for label in chart.series]
    axes.axvline(0, color="black", linewidth=1, zorder=1)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels), -1)
    axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS - 1, steps=_ROUND_STEPS))
    lines_a_row = max(label.count("\n") + 1 for label in labels)
    return (len(labels) + 1) * lines_a_row * _LINE_HEIGHT


def _draw_series(axes: Axes, chart: Chart) -> None:
    if chart.unnamed:
        axes.plot(*zip(*chart.unnamed, strict=True), ".", color="#999999")
    # Hollow markers and dashes let a line show through one that lies on it.
    for at, (label, points) in enumerate(chart.series.items()):
        style = _style_of(chart, label)
        if chart.kind == "points":
            style["linestyle"] = ""
        axes.plot(
            *zip(*points, strict=True),
            label=_text(label),
            **style,
            markevery=_staggered(at, len(points)) if chart.kind == "gaps" else None,
            linewidth=1.3,
            markersize=8 if chart.kind == "points" else 5,
            markerfacecolor="none",
        )
    if chart.kind == "gaps":
        axes.axhline(0, color="black", linewidth=1, zorder=1)
    axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS, steps=_ROUND_STEPS, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(_MOST_TICKS, steps=_ROUND_STEPS))
    columns = _SHORT_LABELS_A_LINE if max(map(len, chart.series), default=0) <= _SHORT_LABEL else 1
    below = (0, -_LEGEND_DROP / _HEIGHT)
    if chart.series:
        axes.legend(loc="upper left", bbox_to_anchor=below, ncols=columns, borderpad=0, columnspacing=1)


def _style_of(chart: Chart, label: str) -> dict[str, Any]:
    """A label's colour, marker and dashes, which are the same in every chart of a comparison."""
    at = [*chart.style_order, *chart.series].index(label)
    return {
        "color": _COLOURS[at % len(_COLOURS)],
        "marker": _MARKERS[at % len(_MARKERS)],
        "linestyle": _DASHES[at % len(_DASHES)],
    }


def _staggered(line: int, points: int) -> tuple[int, int]:
    """The position of a long line's first marker and the step to the next, so that markers do not overlap."""
    step = max(points // _MARKERS_A_LINE, 1)
    return line * step // MOST_SERIES, step


def _text(text: str, width: int = _CHARACTERS_A_LINE) -> str:
    shown = "".join(one if ord(one) in _glyphs() else code_point(one) for one in " ".join(text.split()))
    wrapped = textwrap.fill(shown, width, break_on_hyphens=False)
    return f" {wrapped}" if wrapped.startswith("_") else wrapped  # A legend skips labels that start with _.


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(_FONT)).get_charmap())
