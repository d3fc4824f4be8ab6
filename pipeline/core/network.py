"""What every HTTP client here shares: the choice of a proxy, and the reading of `Retry-After`."""

import ipaddress
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC
from email.utils import parsedate_to_datetime
from importlib.util import find_spec
from urllib.parse import urljoin, urlsplit
from urllib.request import getproxies

from .errors import InputError

_NEVER_PROXIED = ("localhost", "127.0.0.1", "::1")
_DEFAULT_PORTS = {"http": 80, "https": 443}
_SOCKS = ("socks5", "socks5h")
_HOST_AND_PORT = re.compile(r"(?P<host>\[.*\]|[^:]*):(?P<port>\d+)")


@dataclass(frozen=True)
class Proxy:
    """A proxy. Messages name its variable, because its URL may hold a password."""

    url: str = field(repr=False)
    variable: str


def proxy_for(url: str) -> Proxy | None:
    """The proxy that the environment sets for a URL. Raises InputError if that proxy cannot be used."""
    parts = urlsplit(url)
    host = (parts.hostname or "").rstrip(".")
    if host in _NEVER_PROXIED:
        return None
    settings = getproxies()
    port = parts.port or _DEFAULT_PORTS.get(parts.scheme)
    exceptions = re.findall(r"[^\s,;]+", settings.get("no", "").lower())
    if any(_is_exempt(entry, parts.scheme, host, port) for entry in exceptions):
        return None
    for scheme in (parts.scheme, "all"):
        if address := settings.get(scheme, "").strip():
            name = f"{scheme}_proxy"
            return _checked(address, name if name in os.environ else name.upper())
    return None


def retry_after(headers: Mapping[str, str]) -> float | None:
    """The seconds that a response asks its client to wait, given as a number or as a date."""
    text = headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(text)
        return max(date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time(), 0)
    return None


def shown_address(url: str, base: str = "") -> str:
    """A redirect's target for a message, without the login and the parameters, which may be secret."""
    try:
        parts = urlsplit(urljoin(base, url))
    except ValueError:
        return "an invalid address"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.partition(';')[0]}"


def _is_exempt(entry: str, scheme: str, host: str, port: int | None) -> bool:
    """Whether one entry of NO_PROXY covers this origin. No name is resolved."""
    only_scheme, _, entry = entry.rstrip("/").rpartition("://")
    if only_scheme not in ("", "all", scheme):
        return False
    if with_port := _HOST_AND_PORT.fullmatch(entry):
        if int(with_port["port"]) != port:
            return False
        entry = with_port["host"]
    if entry == "*":
        return True
    with suppress(ValueError):
        address = ipaddress.ip_address(host)
        if entry.endswith(".*"):
            return host.startswith(entry.removesuffix("*"))
        return address in ipaddress.ip_network(re.sub(r"[][]", "", entry), strict=False)
    domain = entry.lstrip("*").strip(".")
    return host == domain or host.endswith(f".{domain}")


def _checked(address: str, variable: str) -> Proxy:
    url = address if "://" in address else f"http://{address}"
    advice = "change it, or add the host to NO_PROXY"
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme and parts.hostname and parts.port != 0 and not re.search(r"\s", url)
    except ValueError:
        is_valid = False
    if not is_valid or "@" in parts.path + parts.query + parts.fragment:
        raise InputError(f"{variable} is not like http://host:port, with any login percent-encoded; {advice}")
    if parts.scheme not in (*_DEFAULT_PORTS, *_SOCKS):
        raise InputError(
            f"{variable} names a {parts.scheme} proxy, but only http, https and socks5 work; {advice}"
        )
    if parts.scheme in _SOCKS and not find_spec("socksio"):
        raise InputError(f"{variable} names a SOCKS proxy, which needs `pip install socksio`; or {advice}")
    return Proxy(url, variable)
