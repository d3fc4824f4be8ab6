"""Produces the SVG and PDF files of charts, and reuses those that are already up to date."""

import hashlib
from contextlib import suppress
from importlib import metadata, resources
from pathlib import Path

from .charts import NAMES, Chart

_ENDINGS = ("svg", "pdf")


def figure_name(chart: str, ending: str) -> str:
    """The name of a chart's file."""
    return f"figure-{chart}.{ending}"


FIGURES = tuple(figure_name(chart, ending) for chart in NAMES for ending in _ENDINGS)
"""The names of all possible figure files."""


def figure_files(charts: list[Chart], earlier: Path | None = None) -> dict[str, bytes]:
    """Each chart in each format, by file name. Up-to-date files in the folder `earlier` are reused."""
    files: dict[str, bytes] = {}
    for chart in charts:
        stamp = _stamp(chart)
        contents = _reusable_files(chart, stamp, earlier) if earlier else None
        if not contents:
            from .drawing import drawn

            contents = drawn(chart, stamp)
        files |= {figure_name(chart.name, ending): content for ending, content in contents.items()}
    return files


def _stamp(chart: Chart) -> str:
    """A digest of everything that affects how the chart looks."""
    package = resources.files(__package__)
    code = [package.joinpath(name).read_bytes() for name in ("drawing.py", "labels.py")]
    return hashlib.sha256(repr((chart, code, metadata.version("matplotlib"))).encode()).hexdigest()


def _reusable_files(chart: Chart, stamp: str, folder: Path) -> dict[str, bytes] | None:
    with suppress(OSError):
        contents = {ending: (folder / figure_name(chart.name, ending)).read_bytes() for ending in _ENDINGS}
        if all(stamp.encode() in content and _is_complete(content) for content in contents.values()):
            return contents
    return None


def _is_complete(content: bytes) -> bool:
    return content.rstrip().endswith((b"</svg>", b"%%EOF"))
