"""Reads TREC FedWeb's files: the search results as XML, and the sets of duplicate pages."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from ...core.errors import InputError
from .pairs import Note
from .text import head, numbered_lines, pieces

_RESULTS_TAG = re.compile(r"\A\s*(?:<[^<>]*>\s*){0,4}<search_results[\s>]")


def holds_search_results(path: Path, encoding: str) -> bool:
    """Whether a file starts with a <search_results> element, alone or within a root element."""
    return bool(_RESULTS_TAG.match(head(path, encoding)))


def engine_id(path: Path, encoding: str) -> str:
    """The id of the engine that returned a file's first results, such as FW14-e001."""
    return _id_of(next(_result_pages(path, encoding)).find("engine"), "engine", path)


def ranked_snippets(paths: list[Path], encoding: str) -> Iterator[tuple[str, str, str, str]]:
    """Yield the location, query, id and rank of each snippet in the files of one engine."""
    first_engine = ""
    answered: dict[str, Path] = {}
    for path in paths:
        for page in _result_pages(path, encoding):
            query = _id_of(page.find("query"), "query", path)
            engine = _id_of(page.find("engine"), "engine", path)
            first_engine = first_engine or engine
            if engine != first_engine:
                raise InputError(
                    f"{path} has results of {engine}, but {paths[0]} starts with those of {first_engine}; "
                    "give each engine its own file or folder"
                )
            if query in answered:
                raise InputError(f"{path}: the results of query {query} are in {answered[query]} already")
            answered[query] = path
            for rank, snippet in enumerate(page.iter("snippet"), 1):
                yield f"{path}, query {query}", query, _id_of(snippet, "snippet", path), str(rank)


def _result_pages(path: Path, encoding: str) -> Iterator[Element]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import XMLParser

    parser = XMLParser()
    try:
        for piece in pieces(path, encoding):
            parser.feed(piece)
        pages = list(parser.close().iter("search_results"))
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"{path}: cannot be read as XML: {error}") from None
    if not pages:
        raise InputError(f"{path}: expected FedWeb's <search_results> element")
    return iter(pages)


def _id_of(element: Element | None, tag: str, path: Path) -> str:
    id = "" if element is None else element.get("id", "").strip()
    if not id:
        raise InputError(f'{path}: expected <{tag} id="..."> within <search_results>')
    return id


def read_duplicates(path: Path, encoding: str, note: Note) -> list[list[str]]:
    """Read the ids of each page. A line has a number, which is ignored, and then the ids of one page."""
    pages = []
    for number, line in numbered_lines(path, encoding):
        if line.lstrip().startswith("#"):
            continue
        cells = line.split() if len(line.split()) > 1 else line.split(",")
        leading, *ids = (cell.strip().removesuffix(",") for cell in cells)
        if not (leading.isdecimal() and any(ids)):
            raise InputError(f"{path}, line {number}: expected a number, and then the ids of one page")
        pages.append([id for id in ids if id])
    if not pages:
        raise InputError(f"{path} lists no duplicates")
    if alone := sum(len(ids) == 1 for ids in pages):
        note(f"{alone} lines of the duplicates have only one id after their leading number")
    return pages
