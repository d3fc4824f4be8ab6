"""The defaults that a user sets in Luigi's configuration file, read without Luigi."""

import configparser
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from .errors import InputError, unknown_name
from .settings import FIELDS, setting_value

SECTION = "fedmerge"
JOB_OPTIONS = ("out", "baseline", "pairing", "measure", "test", "query", "papers", "table_columns")
"""The options of jobs, which the section may hold besides settings."""


def configured() -> dict[str, Any]:
    """The values of the [fedmerge] section, checked. A later file wins, as it does in Luigi."""
    values = {}
    for path in _files():
        for name, text in _section(path, SECTION).items():
            try:
                values[name] = _checked(name, text)
            except InputError as error:
                raise InputError(f"{path}, [{SECTION}]: {error}") from None
    return values


def names_in(section: str) -> list[str]:
    """The options that another section sets."""
    return [name for path in _files() for name in _section(path, section)]


def _checked(name: str, value: object) -> Any:
    if name in JOB_OPTIONS:
        return str(value)
    if name not in FIELDS:
        raise unknown_name("setting", name, [*FIELDS, *JOB_OPTIONS])
    return setting_value(name, value)


def _files() -> list[Path]:
    ending = "toml" if os.environ.get("LUIGI_CONFIG_PARSER") == "toml" else "cfg"
    paths = [f"/etc/luigi/luigi.{ending}", f"luigi.{ending}", os.environ.get("LUIGI_CONFIG_PATH", "")]
    return [Path(path) for path in paths if Path(path).is_file()]


def _section(path: Path, section: str) -> dict[str, Any]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        options = tomllib.loads(text).get(section, {}) if path.suffix == ".toml" else _ini(text, section)
    except (OSError, ValueError, configparser.Error) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None
    return {name.replace("-", "_"): value for name, value in options.items()}


def _ini(text: str, section: str) -> dict[str, str]:
    parser = configparser.ConfigParser()
    parser.read_string(text, "the file")
    if not parser.has_section(section):
        return {}
    # [DEFAULT] also serves the sections of other programs, so its options are not checked.
    inherited = parser.defaults()
    own = [name for name, raw in parser.items(section, raw=True) if inherited.get(name) != raw]
    return {name: re.sub(r"\$\{(\w+)\}", _variable, parser.get(section, name)) for name in own}


def _variable(match: re.Match[str]) -> str:
    if match[1] not in os.environ:
        raise InputError(f"the environment variable {match[1]} is not set")
    return os.environ[match[1]]
