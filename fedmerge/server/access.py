"""Who may use the server: its token, and the host names that it answers to."""

import base64
import hmac
import ipaddress
import os
import re
from pathlib import Path
from urllib.parse import urlsplit

from pipeline.core.errors import InputError
from pipeline.datasets.formats.text import read_text

TOKEN_VARIABLE = "FEDMERGE_TOKEN"
_TOKEN = re.compile(r"[!-~]+")


def read_token(file: Path | None) -> str:
    """The token in the file, else in the environment; empty if there is neither."""
    if file is None and TOKEN_VARIABLE not in os.environ:
        return ""
    token = (read_text(file) if file else os.environ[TOKEN_VARIABLE]).strip()
    # An empty one is refused too: a secret that failed to load must not leave the server open.
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{file or TOKEN_VARIABLE} must hold a token: one word of printable ASCII")
    return token


def holds_token(authorization: str, token: str) -> bool:
    """Whether an Authorization header gives the token, as a Bearer or as the password of any user."""
    scheme, _, credentials = authorization.partition(" ")
    given = credentials.strip().encode()
    if scheme.lower() == "basic":
        try:
            given = base64.b64decode(given).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(given, token.encode())


def is_loopback(host: str) -> bool:
    """Whether this name or address can only mean this machine."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def names_this_machine(host_header: str, own_name: str) -> bool:
    """Whether a request is addressed to loopback, or to the name that the server was started with."""
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
    except ValueError:
        return False
    return is_loopback(name) or name == own_name.lower()
