"""Finds the names in a page or a source file that the project does not have."""

import configparser
import re
import shlex
import tomllib
from functools import cache

import luigi

from docgen.api import source_tree
from docgen.reference import command_parsers, connectors
from pipeline.connectors.options import EverySource, declared_options
from pipeline.connectors.registry import GROUP
from pipeline.core.errors import flag
from pipeline.core.settings import FIELDS, FILE_DEFAULTS
from pipeline.experiments.settings import FAMILIES
from tasks.jobs import JOBS
from tests.docs.pages import ROOT, blocks, prose, read

PACKAGES = ("fedmerge", "pipeline", "tasks", "benchmarks")
# Flags and keys of other software, which the manual has reason to name.
_FOREIGN = {
    "--api-key",
    "--force",
    "--ignore",
    "--token",
    "dist_based_score",
    "query_vec",
    "relative_score",
    "sort_key",
}
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*+(?<!-)")
_SPAN = re.compile(r"`([^`]+)`")
_EXTRAS = (
    r"pip install[^\n`]*?(?:\.|fedmerge)\[([\w,-]+)\]",
    r"`([\w-]+)`\s+extra\b",
    r"\bextra\s+`([\w-]+)`",
    r"\bwith its ([\w-]+) extra\b",
    r'missing_extra\(__name__, "([\w-]+)"',
)
_COMMAND = re.compile(r"^\s*(?:\w+=\S+ )*(?:python -m )?((?:fedmerge|luigi|make|benchmarks\.\w+)(?: .*)?)$")
_PLACEHOLDER = re.compile(r"[A-Z_]+|\.\.\.|\$.*|")


def source_files():
    return [file for package in PACKAGES for file in sorted((ROOT / package).rglob("*.py"))]


def unknown_in_page(page):
    """Each name on the page that does not exist, after its kind."""
    code = "\n".join(block.code for block in blocks(page))
    spans = [" ".join(span.split()) for span in _SPAN.findall(prose(page))]
    shell = "\n".join(block.code for block in blocks(page) if block.language == "sh").replace("\\\n", "")
    commands = [part for line in shell.splitlines() for part in re.split(r" && | \| ", line)]
    found = [*_extras(read(page)), *_python_names(read(page)), *_methods_in_code("\n".join([code, *spans]))]
    for line in [*commands, *spans]:
        found += _command_line(line, code)
    for span in spans:
        found += _span(span, code)
    for block in blocks(page):
        if block.language == "toml":
            found += _federation_file(tomllib.loads(block.code))
        elif block.language == "ini":
            found += _luigi_file(block.code)
    return sorted(set(found))


def unknown_in_source(text):
    """The same for the messages, help texts and docstrings of a source file."""
    found = [*_extras(text), *(f"flag {name}" for name in _FLAG.findall(text) if name not in _all_flags())]
    for line in re.findall(r"`((?:fedmerge|luigi|make) [^`\n{]+)`", text):
        found += _command_line(line, "")
    found += _datasets(re.findall(r"--dataset (\w+)(?=$|[`'\"]| --)", text, re.MULTILINE), "")
    found += [
        f"path {path}" for path in re.findall(r"\bdocs/[\w/-]+\.md", text) if not (ROOT / path).exists()
    ]
    return sorted(set(found))


@cache
def _flags():
    """The flags of each command, job and benchmark."""
    common = {"--help", *map(flag, luigi.interface.core.get_param_names(include_significant=True))}
    flags = {name: {"--help", *parser._option_string_actions} for name, parser in command_parsers().items()}
    flags |= {job.__name__: common | {flag(name) for name, _ in job.get_params()} for job in JOBS}
    benchmarks = sorted((ROOT / "benchmarks").rglob("*.py"))
    declared = {"--help", *re.findall(r'"(--[a-z][\w-]*)"', "".join(map(read, benchmarks)))}
    return flags | {f"benchmarks.{file.stem}": declared for file in benchmarks}


@cache
def _all_flags():
    return {"--version", *_FOREIGN}.union(*_flags().values())


@cache
def _words():
    """Every identifier in the source, which includes the names of keys, columns and fields."""
    files = [*source_files(), ROOT / "tests/conftest.py"]
    return {*_FOREIGN, *re.findall(r"\w+", "".join(map(read, files)))}


@cache
def extras():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    return set(setup["options.extras_require"])


def _extras(text):
    named = [name for pattern in _EXTRAS for names in re.findall(pattern, text) for name in names.split(",")]
    return [f"extra {name}" for name in named if name.islower() and name not in extras()]


def _python_names(text):
    paths = re.findall(r"(?<![\w./-])fedmerge(?:\.\w+){1,2}", text)
    for module, names in re.findall(r"from (fedmerge(?:\.\w+)*) import ([\w, ]+)", text):
        paths += [f"{module}.{name.split()[0]}" for name in names.split(",") if name.strip()]
    paths += [f"fedmerge.Broker.{name}" for name in re.findall(r"(?<![\w/.])[Bb]roker\.(?!md|py)(\w+)", text)]
    return [f"name {path}" for path in paths if path != GROUP and not _exists(path)]


def _exists(path):
    found = source_tree()["fedmerge"]
    for name in path.split(".")[1:]:
        if name not in found.all_members:
            return name.isupper()  # A placeholder.
        found = found.all_members[name]
    return True


def _command_line(line, code):
    command = _COMMAND.match(line)
    if not command and not line.startswith(("--", *(f"{job.__name__} " for job in JOBS))):
        return []
    words = shlex.split(command[1] if command else line, comments=True)
    program, rest = words[0], words[1:]
    if program == "make":
        targets = re.findall(r"^([\w-]+):", read("Makefile"), re.MULTILINE)
        return [f"target {word}" for word in rest if re.fullmatch(r"[a-z-]+", word) and word not in targets]
    if program == "luigi":
        is_ours = rest[:1] == ["--module"] and rest[1] in ("tasks", "fedmerge.tasks")
        program = rest[2] if is_ours and len(rest) > 2 else ""
    elif program == "fedmerge":
        program = rest[0] if rest else ""
    if program.startswith("-") or _PLACEHOLDER.fullmatch(program):
        known = _all_flags()
    elif program in _flags():
        known = _flags()[program]
    else:
        return [f"command {program}"]
    found = []
    words = words[: words.index("--")] if "--" in words else words
    for word, value in zip(words, [*words[1:], ""], strict=True):
        if not (given := _FLAG.match(word)):
            continue
        setting = {"--method": "merger"}.get(word, word[2:].replace("-", "_"))
        if given[0] not in known:
            found.append(f"flag {given[0]}")
        elif setting in FAMILIES and not value.startswith("-") and not program.startswith("benchmarks"):
            found += _methods(setting, re.split(r"[; ]+", value))
        elif word == "--dataset":
            found += _datasets(re.split(r"[; ]+", value), code)
    return found


def _datasets(names, code):
    """A bare name is a folder, so an example on the page must make it."""
    elsewhere = re.sub(r"--dataset (\"[^\"]*\"|\S+)", "", code)
    bare = [name for name in names if re.fullmatch(r"[a-z][\w-]*", name) and name != "demo"]
    return [f"dataset {name}" for name in bare if not re.search(rf"(?<![\w:])(?<!beir/){name}\b", elsewhere)]


def _methods(setting, labels):
    members = FAMILIES[setting].members
    found = []
    for label in labels:
        name, _, parameters = label.partition(":")
        is_users_own = name not in members and parameters.partition(":")[0].isidentifier()
        if is_users_own or _PLACEHOLDER.fullmatch(name):
            continue
        if name not in members:
            found.append(f"{setting} {name}")
        else:
            keys = re.findall(r"(?:^|,)(\w+)=", parameters)
            found += [f"parameter {name}:{key}" for key in keys if key not in members[name].defaults()]
    return found


def _methods_in_code(code):
    """The methods in Python and TOML, as in `merger="ssl"` or `merger = ["cori", "ssl"]`."""
    given = re.findall(rf"\b({'|'.join(FAMILIES)}) ?= ?(\"[^\"\n]*\"|\[[^]\n]*\])", code)
    return [
        slip
        for setting, value in given
        for slip in _methods(setting, " ".join(re.findall(r'"(.*?)"', value)).split())
    ]


def _span(span, code):
    """A source type, a path in the repository, a method with parameters, or a name with an underscore."""
    if kind := re.fullmatch(r'type = "([a-z-]+)"', span):
        return [] if kind[1] in connectors() or kind[1] in code else [f"type {kind[1]}"]
    if re.fullmatch(rf"({'|'.join(PACKAGES)}|tests|docs|docgen)/[\w./-]*", span):
        return [] if (ROOT / span).exists() or span in code else [f"path {span}"]
    if re.fullmatch(r"[a-z][a-z-]*:\w+=\S+", span) and not span.startswith("name:"):
        return min((_methods(setting, [span]) for setting in _families_of(span.partition(":")[0])), key=len)
    if key := re.fullmatch(r"([a-z]+(?:_[a-z]+)+)(?: ?=.*)?", span):
        return [] if key[1] in _words() or key[1] in code else [f"key {key[1]}"]
    return []


def _families_of(name):
    return [setting for setting, family in FAMILIES.items() if name in family.members] or ["merger"]


def _federation_file(table):
    if table.keys() & {"project", "build-system", "tool"}:  # A package's pyproject.toml.
        return []
    sources = table.pop("source", [])
    common = set(declared_options(EverySource))
    of_any_type = common.union(*(connector.declared_options() for connector in connectors().values()))
    is_part_of_a_source = not sources and table.keys() <= of_any_type
    found = [] if is_part_of_a_source else [f"key {key}" for key in table if key not in FILE_DEFAULTS]
    for source in sources if isinstance(sources, list) else [sources]:
        kind = source.get("type")
        if kind in connectors() or kind is None:
            known = common | set(connectors()[kind].declared_options()) if kind else of_any_type
            found += [f"key {key}" for key in source if key not in known]
        elif ":" not in kind and kind not in _plugin_types():
            found.append(f"type {kind}")
    return found


def _plugin_types():
    """The types that the guide to connectors registers as entry points."""
    guide = "".join(map(read, ROOT.glob("docs/extend/connector.md")))
    return re.findall(r'^([\w-]+) = "[\w.]+:[A-Z]\w*"', guide, re.MULTILINE)


def _luigi_file(code):
    file = configparser.ConfigParser(interpolation=None)
    file.read_string(code)
    section = dict(file).get("fedmerge", {})
    found = [f"key {key}" for key in section if key not in FIELDS and flag(key) not in _all_flags()]
    return found + [slip for key in FAMILIES for slip in _methods(key, section.get(key, "").split())]
