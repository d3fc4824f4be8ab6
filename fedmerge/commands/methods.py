"""`fedmerge methods`: the method reference, from the methods' own declarations."""

import argparse
import dataclasses
import inspect
import textwrap
import typing
from collections.abc import Iterator
from contextlib import suppress

from pipeline.core.errors import InputError, flag
from pipeline.core.method import Method, Need, format_value
from pipeline.experiments.settings import FAMILIES

_INTRODUCTION = """\
# Methods

<!-- Generated: fedmerge methods --markdown > docs/methods.md -->

A method is written `name` or `name:key=value,key=value`, as in `cori:k=0.6`. Parameters are shown with their
defaults. [Your own](extending.md) is written `module:Name`. CSI is the centralized sample index.

| Need | The method uses |
|---|---|
| scores | The engines' scores; hidden ones are taken as 1, 0.999, 0.998, ... |
| text | Titles and snippets that come with the results |
| downloads | Documents fetched at query time |
| probes | [Searches of every collection](query-time.md) before the selector chooses |
| cooperation | True statistics, which a real engine does not give |
| descriptions | A text about each collection: `--descriptions`, or the source option `description` |
| judgments, central | The relevance judgments, or the central ranking: an oracle |

Under every merger a document appears once, with its best score, and equal scores go round robin. The weights
of `weighted-round-robin` and `weighted=true` are the selector's scores, or `--weights` in `fedmerge fuse`.
They are exponentiated if any is negative. A selector's `score_floor`, such as the 0.4 that `cori` gives a
collection with no query term, is taken off first. `norm=regression` maps each list onto those before it by
a line through their shared documents, cut off at 0; with fewer than 3, or a line that does not rise, it is
`minmax`. [Fusion](fusion.md) covers run files, and what the mergers that learn have in common.

## `--engines`

| Engine | Model |
|---|---|
| `inquery` | Mean of 0.4 + 0.6·T·I |
| `lm` | Query likelihood, Jelinek-Mercer with λ = 0.5; an unseen term counts as half an occurrence |
| `vsm` | SMART lnc.ltc |
| `bm25` | tantivy's BM25 |
| `dense` | Cosine of the vectors of `--embedder`; it always answers, and gives no hit count |"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--markdown", action="store_true", help="print the full reference, as Markdown")


def run(arguments: argparse.Namespace) -> None:
    print("\n\n".join(_markdown()) if arguments.markdown else "\n".join(_plain()).strip())


def _plain() -> Iterator[str]:
    for setting, family in FAMILIES.items():
        yield f"\n{flag(setting)}"
        width = max(map(len, family.members))
        for name, method in family.members.items():
            facts = {
                "parameters": ", ".join(_parameters(method)),
                "needs": _needs(method),
                "paper": method.paper,
            }
            lines = textwrap.wrap(_paragraphs(method)[0], 100 - width)
            lines += [f"  {label}: {fact}" for label, fact in facts.items() if fact]
            yield f"  {name:<{width}}  " + ("\n" + " " * (width + 4)).join(lines)


def _markdown() -> Iterator[str]:
    yield _INTRODUCTION
    for setting, family in FAMILIES.items():
        yield f"## `{flag(setting)}`"
        rows, choices = ["| Method | Description | Parameters | Needs | Paper |", "|---|---|---|---|---|"], []
        for name, method in family.members.items():
            description, *more = _paragraphs(method)
            parameters = ", ".join(f"`{parameter}`" for parameter in _parameters(method))
            cells = (f"`{name}`", description, parameters, _needs(method), method.paper)
            rows.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
            choices += [f"**`{name}`**. {more[0]}", *more[1:]] if more else []
        yield "\n".join(rows)
        yield from choices


def _paragraphs(method: type[Method]) -> list[str]:
    return [" ".join(part.split()) for part in (inspect.getdoc(method) or "").split("\n\n")]


def _parameters(method: type[Method]) -> Iterator[str]:
    kinds = typing.get_type_hints(method)
    for key, default in method.defaults().items():
        options = typing.get_args(kinds[key]) if typing.get_origin(kinds[key]) is typing.Literal else ()
        shown = key.upper() if default in ("", dataclasses.MISSING) else format_value(default)
        others = ", ".join(str(option) for option in options if option != default)
        yield f"{key}={shown} (or {others})" if others else f"{key}={shown}"


def _needs(method: type[Method]) -> str:
    """The default needs, and those that a switch adds or removes."""
    parts = [_names(method.needs)]
    for key, default in method.defaults().items():
        if isinstance(default, bool):
            with suppress(InputError, TypeError):  # Some methods cannot be made without a file.
                if (needed := method(**{key: not default}).needed()) != method.needs:
                    parts.append(f"with {key}={format_value(not default)}: {_names(needed) or 'nothing'}")
    return "; ".join(filter(None, parts))


def _names(needs: Need) -> str:
    return ", ".join(str(need.name).lower() for need in needs)
