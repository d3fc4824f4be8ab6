"""Replaces Luigi's output for --help, mistyped flags and Ctrl-C under `luigi --module tasks`."""

import argparse
import difflib
import inspect
import os
import signal
import sys
from collections.abc import Sequence
from itertools import pairwise
from types import TracebackType

from luigi.task_register import Register

from pipeline.core.arrow import prevent_pandas_import
from pipeline.core.errors import InputError, flag, unknown_name
from pipeline.core.settings import FIELDS, SECTIONS

from .jobs import JOBS
from .jobs.base import Job

_JOBS = {job.__name__: job for job in JOBS}
_LUIGI_FLAGS = {
    "--workers": "Processes that run stages at once (default: 1)",
    "--scheduler-host": "The address of a luigid, for workers on several machines",
    "--scheduler-port": "Its port (default: 8082)",
}
_EPILOG = "Set defaults under [fedmerge] in luigi.cfg, with _ for -. --help-all lists all of Luigi's flags."
_REFUSED = 2


def take_over(module: str) -> None:
    """Act only if this process is a `luigi` command that names this module."""
    words = sys.argv[1:]
    if ("--module", module) not in pairwise(words) and f"--module={module}" not in words:
        return
    _interrupt_in_one_line()
    prevent_pandas_import()
    program = f"luigi --module {module}"
    try:
        name = _task_name(words)
        if "--help-all" in words:
            return
        if "--help" in words or "-h" in words or not name:
            _parser(program, _JOBS.get(name)).print_help()
            raise SystemExit(0 if "--help" in words or "-h" in words else _REFUSED)
        if name in _JOBS:
            _check_flags(program, _JOBS[name], words)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(_REFUSED) from None


def _task_name(words: Sequence[str]) -> str:
    """The first word that is a task's name; empty if no word can be meant as one."""
    if known := [word for word in words if word in Register.task_names()]:
        return known[0]
    for before, word in pairwise(["", *words]):
        if not word.startswith("-") and not _takes_a_value(before):
            lowered = {name.lower(): name for name in _JOBS}
            nearest = difflib.get_close_matches(word.lower(), lowered, n=1)
            if nearest:
                raise InputError(f"unknown task {word!r}; did you mean {lowered[nearest[0]]}?")
            raise unknown_name("task", word, _JOBS)
    return ""


def _takes_a_value(word: str) -> bool:
    return word.startswith("--") and "=" not in word and word not in ("--local-scheduler", "--help")


def _check_flags(program: str, job: type[Job], words: Sequence[str]) -> None:
    """Refuse unknown or ambiguous flags. Like Luigi, accept any unique prefix of a flag."""
    own = [flag(name) for name in job.get_param_names(include_significant=True)]
    known = set(own)
    for task, has_no_section, name, _ in Register.get_all_params():
        known.add(flag(name if has_no_section else f"{task}_{name}"))
    for word in words:
        given = word.partition("=")[0]
        if not given.startswith("--") or " " in given or given in known:
            continue
        fitting = sorted(name for name in known if name.startswith(given))
        if len(fitting) > 1:
            raise InputError(f"{given} may be {' or '.join(fitting[:5])}")
        if not fitting:
            nearest = difflib.get_close_matches(given.replace("_", "-"), [*own, *_LUIGI_FLAGS], n=2)
            hint = (
                f"did you mean {' or '.join(nearest)}?"
                if nearest
                else f"see `{program} {job.__name__} --help`"
            )
            raise InputError(f"unknown flag {given}; {hint}")


def _parser(program: str, job: type[Job] | None) -> argparse.ArgumentParser:
    """A parser that only prints help; Luigi's own reads the flags."""
    if job is None:
        listed = "\n".join(f"  {name:<18}{_purpose(one)}" for name, one in _JOBS.items())
        description = f"jobs:\n{listed}\n\n`{program} JOB --help` explains a job's flags."
        return argparse.ArgumentParser(
            usage=f"{program} JOB [flags]",
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
        )
    usage = f"{program} {job.__name__} [flags]"
    parser = argparse.ArgumentParser(usage=usage, description=_purpose(job), epilog=_EPILOG, add_help=False)
    descriptions = {name: str(option.description).replace("%", "%%") for name, option in job.get_params()}
    group = parser.add_argument_group("This job")
    for name in [*(name for name in descriptions if name not in FIELDS), *FIELDS]:
        if name in SECTIONS:
            group = parser.add_argument_group(SECTIONS[name])
        if name == "dry_run" or (name in FIELDS and FIELDS[name].kind is bool):
            group.add_argument(flag(name), action="store_true", help=descriptions[name])
        else:
            group.add_argument(flag(name), metavar="X", help=descriptions[name])
    for name, purpose in _LUIGI_FLAGS.items():
        group.add_argument(name, metavar="X", help=purpose)
    return parser


def _purpose(job: type[Job]) -> str:
    return (inspect.getdoc(job) or "").partition("\n")[0]


def _interrupt_in_one_line() -> None:
    usual = sys.excepthook

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if issubclass(kind, KeyboardInterrupt):
            print(
                "interrupted; finished stages are kept, so the same command goes on from here",
                file=sys.stderr,
            )
        else:
            usual(kind, error, trace)

    sys.excepthook = report
    # The signal reaches the workers too, which would each print a traceback.
    os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
