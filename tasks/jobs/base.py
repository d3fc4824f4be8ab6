"""The base of the jobs: a flag for each setting, defaults from luigi.cfg, and errors as one line."""

import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, ClassVar

import luigi

from pipeline.core.configuration import SECTION, configured, names_in
from pipeline.core.errors import InputError
from pipeline.core.settings import FIELDS
from pipeline.experiments.context import Context
from pipeline.experiments.reports.output import check_out
from pipeline.experiments.settings import canonical_value, flag_help

from ..stages.base import LAST, Stage

_UNSET: Any = object()
_MAIN_JOB = "EvaluateMerger"


@contextmanager
def exit_on_input_error() -> Iterator[None]:
    """Luigi prints a traceback for any error while it schedules, but lets an exit through."""
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from None


class Option(luigi.Parameter):
    """A flag that falls back on the job's own section of luigi.cfg, then on [fedmerge], then on `default`."""

    def __init__(self, default: Any, description: str) -> None:
        super().__init__(default=_UNSET, description=description, positional=False)
        self.built_in_default = default

    def normalize(self, x: Any) -> Any:
        """Luigi hashes the values, so it needs a tuple for a list."""
        return tuple(map(self.normalize, x)) if isinstance(x, list | tuple) else x

    def configured(self, value: Any) -> Any:
        """The flag's value for one in [fedmerge]."""
        return value


class _Setting(Option):
    def __init__(self, name: str) -> None:
        super().__init__(FIELDS[name].default, flag_help(name))
        self._name = name

    def parse(self, x: str) -> Any:
        with exit_on_input_error():
            return canonical_value(self._name, x)

    @classmethod
    def _parser_kwargs(cls, param_name: str, task_name: str | None = None) -> dict[str, Any]:
        options: dict[str, Any] = super()._parser_kwargs(param_name, task_name)
        if FIELDS[param_name].kind is bool:
            options |= (
                {"nargs": "?", "const": "true"} if _switched_on(param_name) else {"action": "store_true"}
            )
        return options


def _switched_on(name: str) -> bool:
    """A switch takes a value only where luigi.cfg turns it on, so that `false` can turn it off."""
    with suppress(InputError):
        return bool(configured().get(name))
    return False


class Job(luigi.Task):
    """A task that users run. It always runs, so that it shows its results even if all stages are cached."""

    # Luigi builds its parser nine times, from every listed task's flags; bases need not be among them.
    _visible_in_registry = False
    priority = LAST  # Luigi raises the priority of all that a task requires to its own.
    default_out: ClassVar[str] = ""
    """The folder within the data folder that stands in for an unset --out."""
    out: Any
    _planned: list[Stage] | None = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.task_id += f"_{uuid.uuid4().hex[:8]}"  # Each worker of a central scheduler shows its own.

    @classmethod
    def get_param_values(cls, params: Any, args: Any, kwargs: Any) -> list[tuple[str, Any]]:
        """Luigi's values, with the [fedmerge] section and the built-in defaults for those it leaves unset."""
        with exit_on_input_error():
            section = configured()
        options = dict(params)
        values = dict(super().get_param_values(params, args, kwargs))
        unset = [name for name, value in values.items() if value is _UNSET]
        for name in unset:
            option = options[name]
            values[name] = option.configured(section[name]) if name in section else option.built_in_default
        if values.get("runs"):  # These then have other defaults, so they must stay unset.
            values |= {name: None for name in ("selector", "merger") if name in unset and name not in section}
        return list(values.items())

    def plan(self) -> list[Stage]:
        """Check the settings and read the dataset. The stages to build before `run`."""
        raise NotImplementedError

    def complete(self) -> bool:
        """Always False. It also drops the plan, since Luigi reuses instances and inputs may have changed."""
        self._planned = None
        return False

    def requires(self) -> list[Stage]:
        """What `plan` gives, planned once."""
        if self._planned is None:
            self.started = datetime.now(UTC)
            with exit_on_input_error():
                if self.out:
                    check_out(self.out)
                self._mention_other_section()
                self._planned = self.plan()
        return self._planned

    def out_folder(self, data_dir: str) -> Path:
        """Where the job's files go."""
        return Path(self.out or Path(data_dir) / self.default_out)

    def _mention_other_section(self) -> None:
        """Warn of settings under [EvaluateMerger] in luigi.cfg, which may have been meant for every job."""
        own = self.get_task_family()
        elsewhere = set(names_in(_MAIN_JOB)) - {*names_in(own), *names_in(SECTION)}
        if unread := sorted(name for name in elsewhere & FIELDS.keys() if self._is_default(name)):
            print(
                f"note: {own} does not read {', '.join(unread)} from [{_MAIN_JOB}] in luigi.cfg; "
                f"rename that section [{SECTION}] to reach every job",
                file=sys.stderr,
            )

    def _is_default(self, name: str) -> bool:
        return getattr(self, name) in (None, dict(self.get_params())[name].built_in_default)


_WithSettings: Any = type("_WithSettings", (Job,), {name: _Setting(name) for name in FIELDS})


class SettingsJob(_WithSettings):
    """A job whose flags take one value each."""

    def context(self) -> Context:
        """The flags, checked, with their methods."""
        return Context.of(**{name: getattr(self, name) for name in FIELDS})

    def mention_unused_measures(self, reason: str) -> None:
        """Say that --measures, if it is set, does nothing in this job."""
        if not self._is_default("measures"):
            print(f"note: --measures has no effect on {self.get_task_family()}, {reason}", file=sys.stderr)
