"""The options of sampling live sources: those that the user gives, or else those of the federation file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...connectors.variables import expanded_path
from ...core.errors import InputError, flag, unknown_name
from ...core.importing import make_importable
from ...core.method import Family
from ...core.settings import Settings, setting_value
from ...sampling.base import SAMPLING_FAMILIES
from ...store.keys.methods import Choice, choose_without_code
from ..federation import Federation

_UNSET_BY_ZERO = ("max_probes", "probe_documents")
SAMPLING_OPTIONS = ("sample_size", "sampler", *_UNSET_BY_ZERO, "probes", "stopping", "size_estimator", "seed")
SAMPLING_SETTINGS = ("language", *SAMPLING_OPTIONS)
"""The settings that determine a live sample."""
_FILE_PARAMETER = re.compile(r"(?P<name>[:,]\s*file\s*=\s*)(?P<path>[^,]+)")


@dataclass(frozen=True)
class SamplingContext:
    """The settings of sampling, and the method that each setting in `SAMPLING_FAMILIES` names."""

    settings: Settings
    choices: Mapping[str, Choice]

    def method(self, name: str) -> Any:
        """The method that a setting names."""
        return self.choices[name].method


def sampling_context(federation: Federation, given: Mapping[str, Any]) -> SamplingContext:
    """The federation's sampling settings, with the `given` ones in place of the file's."""
    for name in given.keys() - set(SAMPLING_SETTINGS):
        raise unknown_name("option of sampling", name, SAMPLING_OPTIONS)
    settings = Settings(federation=str(federation.path), data_dir=str(federation.data_dir))
    options = {name: given.get(name) for name in SAMPLING_SETTINGS}
    return with_options(SamplingContext(settings, {}), federation, options)


def with_options(
    context: SamplingContext, federation: Federation, options: Mapping[str, Any]
) -> SamplingContext:
    """The context with these options. An option that is None takes the file's value."""
    values = {}
    choices = dict(context.choices)
    digests_folder = Path(context.settings.data_dir) / "digests"
    for name, given in options.items():
        if name not in SAMPLING_FAMILIES:
            value = federation.general[name] if given is None else given
            values[name] = setting_value(
                name, None if name in _UNSET_BY_ZERO and str(value) == "0" else value
            )
            continue
        family = SAMPLING_FAMILIES[name]
        method = file_method(federation, name, family) if given is None else given
        try:
            if isinstance(given, str):
                method = _with_file(given, expanded_path)
            choices[name] = choose_without_code(family, method, digests_folder)
        except InputError as error:
            where = f"{federation.where}, {name}" if given is None else flag(name)
            raise InputError(f"{where}: {error}") from None
        values[name] = choices[name].label
    return SamplingContext(replace(context.settings, **values), choices)


def file_method(federation: Federation, name: str, family: Family[Any]) -> str:
    """The method that a key names. Its module and its `file` are relative to the federation's folder."""
    label = federation.general[name]
    if family.user_module(label):
        make_importable(federation.path.parent.resolve())
    return _with_file(label, lambda written: federation.path_of(written, name))


def _with_file(label: str, locate: Callable[[str], object]) -> str:
    return _FILE_PARAMETER.sub(lambda found: f"{found['name']}{locate(found['path'])}", label)
