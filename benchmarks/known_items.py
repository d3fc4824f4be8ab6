"""Known-item search in Debian's documentation: the broker against one tantivy index over everything.

mkdir -p collections/debian && cd collections/debian
apt-get download manpages manpages-dev git-man git-doc nodejs-doc && cd ../..
python -m benchmarks.known_items collections/debian

The man pages go into PostgreSQL, and the HTML and Markdown files into a folder. Each query has two to four
words from one page's title and summary line, and that page is the only right answer.
"""

import argparse
import gzip
import html
import json
import random
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from typing import Any

import tantivy

from benchmarks.postgres import POSTGRES, run, start_postgres
from fedmerge import Analyzer, Broker

PACKAGES = ("manpages", "manpages-dev", "git-man", "git-doc", "nodejs-doc")
REPORTED_SEED = 2
"""Develop with any other seed."""
_QUERIES = 200
_FEWEST_WORDS = 2
_MOST_WORDS = 4
_HITS = 10
_DEADLINE = 60.0
"""On a busy machine no query should be cut short."""
_FOLDERS = {"git": "usr/share/doc/git-doc", "nodejs": "usr/share/doc/nodejs/api"}
_ALL_PAGES_IN_ONE = "all.html"
_OVERSTRIKE = re.compile(".\b")
_NAME_SECTION = re.compile(r"^NAME\n(.*?)\n\n", re.MULTILINE | re.DOTALL)
_DASH = re.compile(r"\s[-–—]\s")
_HTML_TITLE = re.compile(r"<title>(.*?)</title>", re.DOTALL)
_HEADING = re.compile(r"^# (.*)", re.MULTILINE)
_FIRST_PROSE_LINE = re.compile(r"\n\n([A-Z].*)")
_WORD = re.compile(r"\w+(?:[-.']\w+)*")


@dataclass(frozen=True)
class Copy:
    """One document. The copies of a page, as a man page, in HTML or in Markdown, have the same `page`."""

    source: str
    id: str
    page: str
    summary: str
    """The title and the summary line, from which queries are drawn."""
    text: str = ""
    """The text of a man page. A file's text stays in the folder."""


def missing() -> list[str]:
    """List the programs and packages that this machine lacks."""
    found = {
        "the system package postgresql": POSTGRES,
        "the system package mandoc": shutil.which("mandoc"),
        "the system package dpkg": shutil.which("dpkg-deb"),
        "the Python package psycopg": find_spec("psycopg"),
    }
    return [name for name, present in found.items() if not present]


def prepare(packages: Path, content: Path) -> list[Copy]:
    """Unpack the packages into `content`, unless the same ones are there, and list the documents."""
    files = [max(packages.glob(f"{name}_*.deb"), default=None) for name in PACKAGES]
    names = [file.name for file in files if file]
    if len(names) < len(PACKAGES):
        raise SystemExit(f"error: in {packages}, run: apt-get download {' '.join(PACKAGES)}")
    listing = content / "documents.json"
    if listing.exists() and (stored := json.loads(listing.read_bytes()))["packages"] == names:
        return [Copy(**fields) for fields in stored["documents"]]
    with tempfile.TemporaryDirectory() as root:
        for file in files:
            run("dpkg-deb", "-x", file, root)
        copies = [*_man_pages(Path(root)), *_copy_files(Path(root), content / "docs")]
    listing.write_text(json.dumps({"packages": names, "documents": list(map(asdict, copies))}))
    return copies


def _man_pages(root: Path) -> Iterator[Copy]:
    for file in sorted(root.glob("usr/share/man/man?/*.gz")):
        if file.is_symlink() or re.search(rb"^\.so ", gzip.decompress(file.read_bytes()), re.MULTILINE):
            continue  # It is another name of a page.
        printed = run("mandoc", "-T", "utf8", "-O", "width=1000", file).decode()
        _header, *lines, _footer = _OVERSTRIKE.sub("", printed).strip().splitlines()
        text = "\n".join(" ".join(line.split()) for line in lines).strip()
        name, _, section = file.stem.rpartition(".")
        line = _NAME_SECTION.search(text)
        summary = f"{name} {_DASH.split(line[1], maxsplit=1)[-1]}" if line else name
        in_html = (root / _FOLDERS["git"] / f"{name}.html").exists()
        yield Copy("man", f"{name}({section})", f"git/{name}" if in_html else file.stem, summary, text)


def _copy_files(root: Path, folder: Path) -> Iterator[Copy]:
    for project, place in _FOLDERS.items():
        for file in sorted((root / place).rglob("*")):
            id = f"{project}/{file.relative_to(root / place)}".removesuffix(".gz")
            if not id.endswith((".html", ".md")) or file.is_symlink() or file.name == _ALL_PAGES_IN_ONE:
                continue
            data = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
            (folder / id).parent.mkdir(parents=True, exist_ok=True)
            (folder / id).write_bytes(data)
            text = data.decode(errors="replace")
            patterns = (_HEADING, _FIRST_PROSE_LINE) if id.endswith(".md") else (_HTML_TITLE,)
            lines = [html.unescape(found[1]) for pattern in patterns if (found := pattern.search(text))]
            yield Copy("docs", id, id.rpartition(".")[0], " ".join(lines))


def draw_queries(copies: Iterable[Copy], seed: int, count: int = _QUERIES) -> dict[str, str]:
    """Draw pages at random, and return a query for each. Its words keep their order."""
    analyzer = Analyzer()
    words: dict[str, list[str]] = {}
    # An HTML file is the last choice, because it has a title but no summary line.
    for copy in sorted(copies, key=lambda copy: copy.id.endswith(".html")):
        distinct = dict.fromkeys(_WORD.findall(copy.summary.lower()))
        words.setdefault(copy.page, [word for word in distinct if analyzer.words(word)])
    generator = random.Random(seed)
    queries = {}
    for page in generator.sample(sorted(page for page in words if len(words[page]) >= _FEWEST_WORDS), count):
        length = generator.randint(_FEWEST_WORDS, min(_MOST_WORDS, len(words[page])))
        places = sorted(generator.sample(range(len(words[page])), length))
        queries[page] = " ".join(words[page][place] for place in places)
    return queries


def reciprocal_rank(pages: Iterable[str], wanted: str) -> float:
    """Return 1 / rank of the wanted page, or 0. Further copies of a page take no rank."""
    distinct = list(dict.fromkeys(pages))
    return 1 / (distinct.index(wanted) + 1) if wanted in distinct else 0.0


def load_sources(copies: Iterable[Copy], content: Path, dsn: str) -> dict[str, dict[str, Any]]:
    """Put the man pages into an empty database, and return the entries of both sources."""
    import psycopg

    with psycopg.connect(dsn) as database:
        database.execute(
            """CREATE TABLE man (id text PRIMARY KEY, title text, text text,
            words tsvector GENERATED ALWAYS AS (to_tsvector('english', title || ' ' || text)) STORED)"""
        )
        rows = [(copy.id, copy.id, copy.text) for copy in copies if copy.source == "man"]
        database.cursor().executemany("INSERT INTO man VALUES (%s, %s, %s)", rows)
        database.execute("CREATE INDEX ON man USING gin (words); ANALYZE man")
    return {
        "man": {"type": "postgres", "dsn": dsn, "table": "man", "title_field": "title", "rate_limit": 10_000},
        "docs": {"type": "folder", "path": str(content.resolve() / "docs")},
    }


class Central:
    """One tantivy index, with BM25 over the titles and the texts that the sources hand out."""

    def __init__(self, copies: Iterable[Copy], broker: Broker) -> None:
        schema = tantivy.SchemaBuilder().add_text_field("page", stored=True, tokenizer_name="raw")
        for field in ("title", "text"):
            schema.add_text_field(field, tokenizer_name="en_stem")
        self._index = tantivy.Index(schema.build())
        with self._index.writer(num_threads=1) as writer:
            for copy in copies:
                document = broker.fetch(copy.source, copy.id)
                writer.add_document(
                    tantivy.Document(page=copy.page, title=document.title, text=document.text)
                )
        self._index.reload()

    def pages(self, query: str) -> list[str]:
        """Return the page of each of the best hits for any of the words."""
        searcher = self._index.searcher()
        parsed = self._index.parse_query(" ".join(f'"{word}"' for word in query.split()), ["title", "text"])
        found: Any = searcher.search(parsed, _HITS)
        return [searcher.doc(address)["page"][0] for _, address in found.hits]


def broker_pages(broker: Broker, query: str, copies: Sequence[Copy]) -> list[str]:
    """Return the page of each hit on the broker's first page of results."""
    reply = broker.search(query, _HITS)
    if reply.partial:
        raise SystemExit(f"error: the reply to {query!r} is partial: {reply.failures or reply.notes}")
    pages = {(copy.source, copy.id): copy.page for copy in copies}
    return [pages[hit.source, hit.id] for hit in reply.hits]


def summarise(copies: Iterable[Copy], ranks: Mapping[str, tuple[float, float]]) -> list[dict[str, Any]]:
    """Average the central and the broker's reciprocal ranks, over all pages and by where the page is."""
    in_folder = {copy.page for copy in copies if copy.source == "docs"}
    groups = {
        "**All**": list(ranks),
        "Only in PostgreSQL": [page for page in ranks if page not in in_folder],
        "In the folder, or in both": [page for page in ranks if page in in_folder],
    }
    rows = []
    for name, pages in groups.items():
        central, broker = (fmean(ranks[page][system] for page in pages) for system in (0, 1))
        figures = {"Central index": central, "Broker": broker, "Ratio": broker / central}
        rows.append({"Wanted page": name, "Queries": len(pages), **figures})
    return rows


def measure(packages: Path, content: Path, seed: int = REPORTED_SEED) -> list[dict[str, Any]]:
    """Measure the mean reciprocal rank of the central index, and of a sampled broker with its defaults."""
    copies = prepare(packages, content)
    with ExitStack() as stack:
        sources = load_sources(copies, content, start_postgres(stack))
        data_dir = stack.enter_context(tempfile.TemporaryDirectory())
        broker = stack.enter_context(Broker(sources, deadline=_DEADLINE, data_dir=data_dir))
        if errors := [outcome["error"] for outcome in broker.sample().values() if outcome["error"]]:
            raise SystemExit(f"error: {errors[0]}")
        central = Central(copies, broker)
        ranks = {
            page: (
                reciprocal_rank(central.pages(query), page),
                reciprocal_rank(broker_pages(broker, query, copies), page),
            )
            for page, query in draw_queries(copies, seed).items()
        }
    return summarise(copies, ranks)


def main() -> None:
    """Print the figures."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("packages", type=Path, help="the folder with the .deb files")
    parser.add_argument("--content", type=Path, default="data/results/debian", help="where to unpack them")
    parser.add_argument("--seed", type=int, default=1, help=f"the manual reports seed {REPORTED_SEED}")
    options = parser.parse_args()
    if lacking := missing():
        raise SystemExit(f"error: this needs {'; '.join(lacking)}")
    for row in measure(options.packages, options.content, options.seed):
        print(json.dumps(row))


if __name__ == "__main__":
    main()
