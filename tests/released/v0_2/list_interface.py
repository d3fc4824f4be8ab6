"""Write the `.txt` listings of the interface into the current folder. Run it with release 0.2.0.

It reads only what is public, so the tests call it too, and compare today's listings with the release's.
"""

import asyncio
import dataclasses
import enum
import importlib
import inspect
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path

import httpx

import fedmerge
from fedmerge.cli import main
from tests.released.list_interface import arguments

MODULES = ("artifacts", "broker", "langchain", "llama_index", "pyterrier")
COMMANDS = ("methods", "eval", "fuse", "artifacts", "check", "sample", "calibrate", "search", "serve", "mcp")
COMMAND_LINE = [sys.executable, "-m", "fedmerge"]
ROUTES = {
    "/api/search": {"q": "barley", "k": 2, "offset": 1, "source": ["farm", "sky"]},
    "/api/document": {"source": "farm", "id": "1", "q": "barley", "k": 2, "offset": 0},
    "/api/sources": {},
    "/health": {},
}
CALLS = {
    "search": {"query": "barley", "k": 2, "sources": ["farm"], "offset": 1},
    "fetch": {"source": "farm", "id": "1", "offset": 2, "length": 5},
    "list_sources": {},
}


def printed(*words):
    with redirect_stdout(io.StringIO()) as shown, suppress(SystemExit):
        main(words)
    return shown.getvalue()


def called(name, value):
    with suppress(ValueError):  # Exceptions have no signature.
        return name + arguments(value)
    return name


def constructor(name, kind):
    if issubclass(kind, enum.Enum):
        return name
    if hasattr(kind, "model_fields"):  # Pydantic's signature for the class adds its internal fields.
        return called(f"{name}.__init__", kind.__init__)
    return called(name, kind)


def members(prefix, owner):
    """The public methods, properties, fields and constants that the project gives a class."""
    if issubclass(owner, enum.Enum):
        yield from (f"{prefix}.{name}" for name in owner.__members__)
        return
    own = [each for each in owner.__mro__ if each.__module__.partition(".")[0] in ("fedmerge", "pipeline")]
    names = {name for each in own for name in vars(each) if not name.startswith(("_", "model_"))}
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner) if not field.name.startswith("_")}
    for name in sorted(names):
        value = getattr(owner, name, None)
        yield called(f"{prefix}.{name}", value) if callable(value) else f"{prefix}.{name}"


def names():
    yield "fedmerge:__version__"
    yield called("fedmerge.cli:main", main)
    for module in (fedmerge, *(importlib.import_module(f"fedmerge.{name}") for name in MODULES)):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            if module is not fedmerge and name in fedmerge.__all__:
                yield path
            elif not inspect.isclass(value):
                yield called(path, value)
            else:
                yield constructor(path, value)
                yield from members(path, value)


def takes_value(name, parameter):
    options = parameter._parser_kwargs(name)
    return options.get("action") != "store_true" and options.get("nargs") != "?"


def flags():
    """A job's flag ends in = if it takes a value."""
    jobs = importlib.import_module("fedmerge.tasks")
    for job in jobs.__all__:
        spelled = (
            f"--{name.replace('_', '-')}{'=' * takes_value(name, parameter)}"
            for name, parameter in getattr(jobs, job).get_params()
        )
        yield " ".join([job, *spelled])
    for command in COMMANDS:
        usage = printed(command, "--help").partition("\n\n")[0]
        yield " ".join([command, *sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", usage)))])


def methods():
    """Each method under its flag, with its parameters, and the values of those that offer a choice."""
    for section in printed("methods", "--markdown").split("\n## ")[1:]:
        flag = section.split()[0].strip("`")
        for name, cells in re.findall(r"^\| `([\w-]+)` \|(.*)", section, re.MULTILINE):
            words = []
            parameters = re.split(r"(?<!\\)\|", cells)[1]
            for key, default, others in re.findall(r"`(\w+)=([^`]*?)(?: \(or (.*?)\))?`", parameters):
                words += [f"{key}={each}" for each in (default, *others.split(", "))] if others else [key]
            yield " ".join([flag, name, *words])


def fields(value, prefix=""):
    """The path and JSON type of each field of a reply. A list is described by its first item."""
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from fields(inner, f"{prefix}.{key}" if prefix else key)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from fields(value[0], f"{prefix}[]")
    else:
        yield f"{prefix}:{type(value).__name__}"


def routes():
    """The fields that each JSON route answers with. `program.py` checks what the parameters do."""
    line = [*COMMAND_LINE, "serve", "federation.toml", "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen([*line, "--selector", "all"], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                for route, parameters in ROUTES.items():
                    reply = client.get(route, params=parameters).raise_for_status().json()
                    yield " ".join([route, "gives", *present(reply)])
        finally:
            server.terminate()


def present(reply):
    """The fields, but for those of mappings that may be empty."""
    mappings = {key: {} for key in ("failures", "added", "descriptions") if key in reply}
    return fields(reply | mappings)


def tools():
    """The arguments of each MCP tool, with = after an optional one, and the fields that it answers with."""
    from mcp import ClientSession, StdioServerParameters, stdio_client

    async def ask():
        lines = []
        words = [*COMMAND_LINE[1:], "mcp", "federation.toml", "--selector", "all"]
        server = StdioServerParameters(command=sys.executable, args=words, env=dict(os.environ))
        async with stdio_client(server, sys.__stderr__) as streams, ClientSession(*streams) as session:
            await session.initialize()
            schemas = {tool.name: tool.input_schema for tool in (await session.list_tools()).tools}
            for name, given in CALLS.items():
                required = schemas[name].get("required", ())
                taken = [key + "=" * (key not in required) for key in schemas[name].get("properties", ())]
                reply = (await session.call_tool(name, given)).structured_content
                lines += [" ".join([name, "takes", *taken]), " ".join([name, "gives", *present(reply)])]
        return lines

    return asyncio.run(ask())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        project = shutil.copytree(Path(__file__).with_name("project"), Path(folder, "project"))
        with chdir(project):
            listings = {each.__name__: list(each()) for each in (names, flags, methods, routes, tools)}
    for name, lines in listings.items():
        Path(f"{name}.txt").write_text("\n".join(lines) + "\n")
