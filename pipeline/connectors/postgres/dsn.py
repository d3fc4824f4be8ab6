"""Finding the server and the database that a PostgreSQL connection string names.

It is read here and not by psycopg, so that a source's identity does not depend on what is installed.
"""

import os
import re
from urllib.parse import parse_qsl, unquote

from ..secrets import url_without_secrets

_VARIABLES = {
    "host": "PGHOST",
    "hostaddr": "PGHOSTADDR",
    "port": "PGPORT",
    "dbname": "PGDATABASE",
    "user": "PGUSER",
    "service": "PGSERVICE",
}
_DEFAULT_PORT = "5432"
_URI = re.compile(r"postgres(ql)?://((?P<user>[^@/]*)@)?(?P<hosts>[^/?]*)/?(?P<dbname>[^?]*)\??(?P<query>.*)")
# libpq lets a password hold ? and #, which end this part of other URLs.
_URI_PASSWORD = re.compile(r"^(postgres(?:ql)?://[^:@/]*):[^@/]*@")
_HOST_AND_PORT = re.compile(r"(?P<host>.*?)(:(?P<port>[^:\]]*))?")
_PAIR = re.compile(r"(?P<key>\w+)\s*=\s*('(?P<quoted>(\\.|[^'\\])*)'|(?P<bare>(\\.|\S)*))")


def dsn_place(dsn: str) -> dict[str, str]:
    """The host, port, database, user and service of a DSN, with PGHOST and its kin for those it omits.

    Text that is no setting, such as a variable that was not expanded, is kept under `unread`.
    """
    uri = _URI.match(url_without_secrets(_URI_PASSWORD.sub(r"\1@", dsn)))
    given = _uri_settings(uri) if uri else _keyword_settings(dsn)
    place = {key: given.get(key) or os.environ.get(variable, "") for key, variable in _VARIABLES.items()}
    place["port"] = place["port"] or _DEFAULT_PORT
    place["dbname"] = place["dbname"] or place["user"]
    place["unread"] = "" if uri else _PAIR.sub("", dsn).strip()
    return place


def _uri_settings(uri: re.Match[str]) -> dict[str, str]:
    addresses = [found for host in uri["hosts"].split(",") if (found := _HOST_AND_PORT.fullmatch(host))]
    written = {
        "host": ",".join(address["host"].strip("[]") for address in addresses),
        "port": ",".join(address["port"] or "" for address in addresses),
        "dbname": uri["dbname"],
        "user": uri["user"] or "",
    }
    return {key: unquote(value) for key, value in written.items()} | dict(parse_qsl(uri["query"]))


def _keyword_settings(dsn: str) -> dict[str, str]:
    written = {pair["key"]: pair["quoted"] or pair["bare"] or "" for pair in _PAIR.finditer(dsn)}
    return {key: re.sub(r"\\(.)", r"\1", value) for key, value in written.items()}
