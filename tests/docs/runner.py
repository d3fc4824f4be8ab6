"""Follows the examples of one page, in order, in an empty folder.

- A block whose first line is a comment naming a file, such as `# federation.toml`, is written to that file.
- `sh` blocks are run by bash. Exported variables and the current folder carry over to later blocks.
- Each `python` block is a program of its own.
- A `text` block straight after a block that ran is its output, with standard error. See `missing_lines`.
- Other blocks, such as a fragment of TOML, are only shown.
- `<!-- not run: REASON -->` before a block skips it. `<!-- fails -->` says that it must exit with an error.
- `fedmerge serve`, and any line that ends in `&`, keeps running until the page ends. Each loopback port is
  replaced by a free one, and the page's `<http://127.0.0.1:PORT/...>` links to such a server must open.
- `pip install`, `make` and the like are not run. test_names.py checks their extras and targets.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from tests.docs.pages import ROOT, blocks, prose

FILE_NAME = re.compile(r"(?:#|--|//) ((?:[\w.-]+/)*[\w-]*\.[A-Za-z]\w*)\n")
_SETTING_UP = re.compile(r"(python3? -m )?(pip install|venv) |make\b|git clone |(\.|source) \S*/activate")
_PORT = re.compile(r"(--port[ =]|127\.0\.0\.1:|localhost:|http\.server )([1-9]\d{3,4})\b")
_DEFAULT_PORT = "8000"
_START_SECONDS = 120
# Formats in which the line that names the file would not be a comment.
_WITHOUT_COMMENTS = (
    ".json",
    ".jsonl",
    ".csv",
    ".tsv",
    ".txt",
    ".trec",
    ".run",
    ".qrels",
    ".md",
    ".html",
    ".xml",
)


def shape(line):
    """A line without what moves with the machine and the installed versions: figures, keys and hits."""
    line = re.sub(r"^ *\d+\. .+ \[[\w-]+\]$", "HIT", line)
    line = re.sub(r"^asked [\w-]+:", "asked:", line)
    line = re.sub(r"\b[0-9a-f]{16}\b", "KEY", line)
    line = re.sub(r"(?<![\w@])[-+]?\d[\d.,]*(?<![.,])(e[-+]\d+)?", "N", line)
    return " ".join(line.split())


def missing_lines(shown, printed):
    """The shown lines that were not printed, in their order. `...` stands for lines or for part of a line.

    Numbers, the titles of hits and their snippets may differ. A stage that is shown to run may be cached, as
    pages share some artifacts, but one that is shown as cached must be.
    """
    rest = [shape(line) for line in printed.splitlines()]
    missing = []
    previous = ""
    for line in shown.splitlines():
        is_snippet = previous == "HIT" and line.startswith("    ") and shape(line) != "HIT"
        if is_snippet or line.strip() in ("", "..."):
            continue
        previous = shape(line)
        pattern = ".*".join(re.escape(part.strip()) for part in previous.split("..."))
        pattern = re.sub(r"^([\w\\-]+\\ )ran\b", r"\1(ran|cached)", pattern)
        found = next((at for at, own in enumerate(rest) if re.fullmatch(pattern, own)), None)
        if found is None:
            missing.append(line)
        else:
            rest = rest[found + 1 :]
    return missing


def follow(page, folder):
    """Run the page's examples in `folder`, and raise AssertionError at the first that goes wrong."""
    shell = _Shell(folder)
    try:
        printed = None
        for language, code, mark in blocks(page):
            if mark.startswith("not run"):
                assert re.fullmatch(r"not run: \S.*", mark), f"{page} skips a block without a reason"
                printed = None
            elif name := FILE_NAME.match(code):
                shell.write(name[1], code)
                printed = None
            elif language in ("sh", "python"):
                printed = shell.run(language, code, fails=mark == "fails")
            elif language == "text" and printed is not None:
                missing = missing_lines(code, printed)
                assert not missing, f"{page} shows {missing}, but the output was:\n{printed}"
                printed = None
            else:
                assert language not in ("bash", "shell", "console", "py"), f"{page}: use sh or python blocks"
                printed = None
        shell.open_links(prose(page))
    finally:
        shell.stop()


class _Shell:
    """The reader's terminal: a folder, its variables, and the servers that were started in it."""

    def __init__(self, folder):
        self.folder = folder
        self.variables = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "PYTHONUNBUFFERED": "1",
            "no_proxy": "127.0.0.1,localhost",
        }
        self.ports = {}
        self.served = set()
        self.servers = []

    def write(self, name, code):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = code.partition("\n")[2] if path.suffix in _WITHOUT_COMMENTS else code
        path.write_text(self._with_free_ports(text), encoding="utf-8")

    def run(self, language, code, fails):
        if language == "python":
            status, printed = self._call([sys.executable, "-c", self._with_free_ports(code)])
        else:
            status, printed = self._run_lines(code.replace("\\\n", "").splitlines())
        assert bool(status) == fails, f"exit status {status} from:\n{code}\n{printed}"
        return printed

    def open_links(self, text):
        for port, path in re.findall(r"<http://(?:127\.0\.0\.1|localhost):(\d+)(.*?)>", text):
            if self.ports.get(port) in self.served:
                answer = httpx.get(f"http://127.0.0.1:{self.ports[port]}{path}", trust_env=False, timeout=60)
                assert answer.status_code == 200, f"{path} answers {answer.status_code}"
                assert not path.startswith("/api/search") or answer.json()["hits"], f"{path} finds nothing"

    def stop(self):
        for server in self.servers:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()

    def _run_lines(self, lines):
        printed, script = "", []
        for line in lines:
            command = re.sub(r"\s+# .*", "", line).strip()
            if command.endswith(" &") or re.match(r"(\w+=\S+ )*fedmerge serve (?!--help)", command):
                status, output = self._run_script(script)
                if status:
                    return status, printed + output
                printed, script = printed + output + self._start(command.removesuffix(" &")), []
            elif not _SETTING_UP.match(command):
                script.append(line)
        status, output = self._run_script(script)
        return status, printed + output

    def _run_script(self, lines):
        with tempfile.NamedTemporaryFile() as state:
            script = self._with_free_ports("\n".join(lines))
            status, printed = self._call(["bash", "-ec", f"{script}\nenv -0 > {state.name}"])
            if saved := state.read().decode():
                self.variables = dict(entry.split("=", 1) for entry in saved.split("\0") if entry)
                self.folder = Path(self.variables["PWD"])
        return status, printed

    def _call(self, command):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        return done.returncode, done.stdout

    def _start(self, command):
        """Start a server, wait until it listens, and return what it has printed."""
        if not _PORT.search(command):
            assert "fedmerge serve" in command, f"give the port on the command line: {command}"
            command += f" --port {_DEFAULT_PORT}"
        documented = _PORT.search(command)[2]
        if self.ports.get(documented) in self.served:  # The reader would have stopped the earlier server.
            del self.ports[documented]
        command = self._with_free_ports(re.sub(r"--host \S+", "--host 127.0.0.1", command))
        port = self.ports[documented]
        with tempfile.NamedTemporaryFile("a") as log:
            server = subprocess.Popen(
                ["bash", "-c", command],
                cwd=self.folder,
                env=self.variables,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
            self.servers.append(server)
            end = time.monotonic() + _START_SECONDS
            while not _answers(port):
                is_starting = server.poll() is None and time.monotonic() < end
                assert is_starting, f"{command} did not start:\n{Path(log.name).read_text()}"
                time.sleep(0.2)
            self.served.add(port)
            return Path(log.name).read_text()

    def _with_free_ports(self, text):
        def replace(found):
            if found[2] not in self.ports:
                with socket.create_server(("127.0.0.1", 0)) as free:
                    self.ports[found[2]] = free.getsockname()[1]
            return f"{found[1]}{self.ports[found[2]]}"

        return _PORT.sub(replace, text)


def _answers(port):
    try:
        httpx.get(f"http://127.0.0.1:{port}/", trust_env=False, timeout=_START_SECONDS)
    except httpx.TransportError:
        return False
    return True
