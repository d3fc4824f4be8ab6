"""The server under load: over a folder with long files, and for `benchmarks.broker` under many clients.

python -m benchmarks.server_load [--queries N]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle, takewhile
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import psutil

_CLIENTS = 32
_LOOKS_AT_MEMORY = 4
_TIMEOUT_SECONDS = 30

QUERIES = 2000
_FOLDER_CLIENTS = 3
_FOLDER_BYTES = 50_000_000
_LONG_FILES = (8_000_000, 6_000_000, 4_000_000, 2_000_000, 1_000_000, 500_000)
_SHORT_FILES = (2000, 30_000)
_VOCABULARY = 50_000
_ASKED_RANKS = (30, 20_000)
_ONE_LONG_FILE_EVERY = 4
_ALL_LONG_FILES_EVERY = 20
_PARTS = 5
_FEDERATION = """deadline = 25
[[source]]
name = "files"
type = "folder"
path = "files"
timeout = 600
[[source]]
name = "notes"
type = "folder"
path = "notes"
timeout = 600
"""
"""The second source makes the broker merge. The deadline is long so that a busy machine drops no work."""


def load_server(
    command: Sequence[str], environment: Mapping[str, str], queries: list[str], seconds: float
) -> None:
    """Start the server, keep all clients asking, and print its answers, errors and memory."""
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = next(iter(server.stdout or [])).split()[-1]
            client = partial(_ask_until, url, time.monotonic() + seconds)
            with ThreadPoolExecutor(_CLIENTS) as pool:
                clients = pool.map(client, [queries[start::_CLIENTS] for start in range(_CLIENTS)])
                memory = []
                for _ in range(_LOOKS_AT_MEMORY):
                    time.sleep(seconds / _LOOKS_AT_MEMORY)
                    memory.append(psutil.Process(server.pid).memory_info().rss >> 20)
                whole = [is_whole for answers in clients for is_whole in answers]
        finally:
            server.terminate()
    print(
        f"{len(whole)} requests in {seconds:.0f} s, {whole.count(False)} errors; MB at each quarter: {memory}"
    )


def _ask_until(url: str, end: float, queries: list[str]) -> list[bool]:
    """Whether each answer was whole."""
    with httpx.Client(timeout=_TIMEOUT_SECONDS, trust_env=False) as session:
        asked = takewhile(lambda _: time.monotonic() < end, cycle(queries))
        return [
            session.get(f"{url}api/search", params={"q": q}).json().get("partial") is False for q in asked
        ]


def write_folders(home: Path, queries: int) -> list[str]:
    """Write a federation of made-up text whose words follow Zipf's law, and return queries for it."""
    random = np.random.default_rng(0)
    letters = list("abcdefghijklmnopqrstuvwxyz")
    words = np.array(["".join(random.choice(letters, random.integers(4, 10))) for _ in range(_VOCABULARY)])

    def drawn(count: int, first: int, last: int) -> list[str]:
        return list(words[np.exp(random.uniform(np.log(first), np.log(last), count)).astype(int)].tolist())

    def write(path: Path, size: int, ending: str = "") -> None:
        chosen = drawn(size // 5, 1, _VOCABULARY)
        lines = (" ".join(chosen[at : at + 12]) + ".\n" for at in range(0, len(chosen), 12))
        path.parent.mkdir(exist_ok=True)
        # Most real manuals have a few such signs, and one doubles a text's size in Python's memory.
        path.write_text("— " + "".join(lines)[: size - 4 - len(ending)] + ending, encoding="utf-8")

    sizes = list(_LONG_FILES)
    while sum(sizes) < _FOLDER_BYTES:
        sizes.append(int(random.integers(*_SHORT_FILES)))
    for number, size in enumerate(sizes):
        ending = f" appendix manual{number}" if number < len(_LONG_FILES) else ""
        write(home / "files" / f"{number}.txt", size, ending)
    for number in range(100):
        write(home / "notes" / f"{number}.txt", _SHORT_FILES[0])
    (home / "federation.toml").write_text(_FEDERATION)
    asked = [" ".join(drawn(int(random.integers(1, 4)), *_ASKED_RANKS)) for _ in range(queries)]
    # Random words seldom rank a long file high, so some queries ask for the last words of one, or of all.
    for at in range(0, queries, _ONE_LONG_FILE_EVERY):
        asked[at] = f"manual{random.integers(len(_LONG_FILES))}" if at % _ALL_LONG_FILES_EVERY else "appendix"
    return asked


def folder_memory(queries: int = QUERIES) -> list[dict[str, Any]]:
    """Sample and serve the folders, and give the server's memory after each fifth of the queries."""
    fedmerge = [sys.executable, "-m", "fedmerge"]
    with tempfile.TemporaryDirectory() as scratch:
        asked = write_folders(Path(scratch), queries)
        file = str(Path(scratch, "federation.toml"))
        subprocess.run([*fedmerge, "sample", file], check=True, stdout=sys.stderr)
        command = [*fedmerge, "serve", file, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                return _memory_rows(server.pid, next(iter(server.stdout or [])).split()[-1], asked)
            finally:
                server.terminate()


def _memory_rows(pid: int, url: str, queries: list[str]) -> list[dict[str, Any]]:
    rows = [{"Queries so far": 0, **_memory(pid)}]
    long_files = {("files", f"{number}.txt") for number in range(len(_LONG_FILES))}
    with httpx.Client(timeout=_TIMEOUT_SECONDS, trust_env=False) as session:

        def ask(query: str) -> tuple[bool, bool]:
            reply = session.get(f"{url}api/search", params={"q": query}).json()
            shown = {(hit["source"], hit["id"]) for hit in reply.get("hits", ())}
            return bool(shown & long_files), reply.get("partial") is not False or not shown

        with ThreadPoolExecutor(_FOLDER_CLIENTS) as pool:
            for part in range(1, _PARTS + 1):
                start, end = rows[-1]["Queries so far"], len(queries) * part // _PARTS
                replies = list(pool.map(ask, queries[start:end]))
                counts = {
                    "Replies with a long file": sum(is_long for is_long, _ in replies),
                    "Failed or empty replies": sum(has_failed for _, has_failed in replies),
                }
                rows.append({"Queries so far": end, **_memory(pid), **counts})
                print(rows[-1], file=sys.stderr, flush=True)
    return rows


def _memory(pid: int) -> dict[str, int]:
    """The resident memory, and its exact peak since the process started, which only Linux records."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    now, peak = (round(int(status[name].split()[0]) * 1024 / 1e6) for name in ("VmRSS", "VmHWM"))
    return {"Memory (MB)": now, "Peak so far (MB)": peak}


def main() -> None:
    """Print the server's memory over a folder with long files."""
    from benchmarks.results import markdown  # It imports this module.

    parser = argparse.ArgumentParser(description="Measure the server's memory over a folder of long files.")
    parser.add_argument("--queries", type=int, default=QUERIES, help=f"queries to send (default: {QUERIES})")
    print(markdown(folder_memory(parser.parse_args().queries)), end="")


if __name__ == "__main__":
    main()
