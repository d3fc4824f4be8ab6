"""A program written against a release keeps working."""

import dataclasses
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from luigi.cmdline_parser import CmdlineParser

import tasks
from fedmerge.cli import main

HERE = Path(__file__).parent
RELEASES = {"0.1": HERE, "0.2": HERE / "v0_2"}
FLAGS = {
    (release, line.split()[0]): line.split()[1:]
    for release, folder in RELEASES.items()
    for line in (folder / "flags.txt").read_text().splitlines()
}
JOBS = [(release, name) for release, name in FLAGS if name[0].isupper()]
EXTRAS = {
    "fedmerge.langchain": "langchain_core",
    "fedmerge.llama_index": "llama_index.core",
    "fedmerge.pyterrier": "pyterrier",
}


def check_call(function, released):
    """Raise TypeError unless each call that `released`, a list of arguments from names.txt, allowed binds."""
    signature = inspect.signature(function)
    unnamed = [word for word in released if word.startswith("/")]
    signature = signature.replace(parameters=list(signature.parameters.values())[len(unnamed) :])
    named = [word for word in released if not word.startswith(("*", "/"))]
    positional = [word.rstrip("=") for word in named if not word.startswith(":")]
    keywords = {word.strip(":="): None for word in named if word.startswith(":")}
    signature.bind(**{word.strip(":="): None for word in named})
    signature.bind(**{word.strip(":"): None for word in named if not word.endswith("=")})
    bound = signature.bind(*positional, **keywords).arguments
    if any(bound.get(name, name) != name for name in positional):
        raise TypeError("the arguments are in another order")
    if any(re.match(r"\*\w", word) for word in released):
        signature.bind(*positional, "one more", **keywords)
    if any(word.startswith("**") for word in released):
        signature.bind(*positional, **keywords, one_more=None)


def resolve(name):
    """The value of a name from names.txt; None for a dataclass field that has no default."""
    try:
        return pkgutil.resolve_name(name)
    except AttributeError:
        path, _, field = name.rpartition(".")
        owner = pkgutil.resolve_name(path) if ":" in path else None
        if dataclasses.is_dataclass(owner) and field in {each.name for each in dataclasses.fields(owner)}:
            return None
        raise


@pytest.mark.parametrize(
    "release, adapter",
    [("0.1", None), ("0.2", None), *(pytest.param("0.2", each, marks=pytest.mark.slow) for each in EXTRAS)],
)
def test_every_name_imports_and_takes_its_arguments(release, adapter):
    lines = (RELEASES[release] / "names.txt").read_text().splitlines()
    if adapter:
        pytest.importorskip(EXTRAS[adapter])
        lines = [line for line in lines if line.startswith(adapter)]
    else:
        lines = [line for line in lines if not line.startswith(tuple(EXTRAS))]
    assert lines
    broken = []
    for line in lines:
        name, is_callable, arguments = line.removesuffix(")").partition("(")
        try:
            value = resolve(name)
            if is_callable:
                check_call(value, arguments.split())
        except (ImportError, AttributeError, TypeError) as error:
            broken.append(f"{line}: {error}")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    "changed", [lambda a: 0, lambda a, b: 0, lambda b=0, a=0: 0, lambda a, c=0: 0, lambda a, *, b=0: 0]
)
def test_a_changed_signature_is_noticed(changed):
    check_call(lambda a, b=0, added=0: 0, ["a", "b="])
    with pytest.raises(TypeError):
        check_call(changed, ["a", "b="])


@pytest.mark.parametrize("release, job", JOBS)
def test_a_job_takes_its_flags(release, job):
    flags = FLAGS[release, job]
    CmdlineParser([job, *(flag.replace("=", "=1") for flag in flags)])  # Exits at one that is unknown.
    keywords = {flag.strip("-=").replace("-", "_") for flag in flags}
    assert keywords <= dict(getattr(tasks, job).get_params()).keys()


@pytest.mark.parametrize("release, command", [key for key in FLAGS if key not in JOBS])
def test_a_command_offers_its_flags(release, command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[release, command]) <= set(re.findall(r"--?[a-z][\w-]*", capsys.readouterr().out))


@pytest.mark.slow
@pytest.mark.parametrize("released_project", [each / "project" for each in RELEASES.values()], ids=RELEASES)
def test_the_released_program_passes(project, released_project):
    shutil.copy(released_project.with_name("program.py"), project)
    done = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("the program passed\n")
