"""Read-only PostgreSQL transactions that end on time, over connections that are used again.

Nothing is set or prepared for a session, so a pooler may hand each transaction to another server.
"""

import math
import os
import socket
import threading
import time
import weakref
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import psycopg

from ...core.errors import SourceError
from ..base import TOO_LATE

Connection = psycopg.Connection[Any]
_Idle = dict[int, list[tuple[Connection, float]]]
_MOST_IDLE = 4
_LONGEST_IDLE_SECONDS = 60  # Firewalls drop quiet connections without telling either end.
_GRACE_SECONDS = 0.1  # The server's own timeout comes first, as it leaves the connection usable.


class Connections:
    """A pool of connections. Each is used by one thread at a time, and only in the process that opened it."""

    def __init__(self, dsn: str) -> None:
        self._dsn = dsn
        self._idle: _Idle = {}
        weakref.finalize(self, _close_own, self._idle)

    @contextmanager
    def transaction(self, seconds: float, seconds_to_begin: float = math.inf) -> Iterator[Connection]:
        """A read-only transaction, which is rolled back."""
        end = time.monotonic() + seconds
        connection = self._begun(min(end, time.monotonic() + seconds_to_begin))
        try:
            with _cut_off(connection, end):
                try:
                    yield connection
                finally:
                    with suppress(psycopg.Error):
                        connection.execute("ROLLBACK")
        finally:
            self._keep(connection)

    def close(self) -> None:
        """Close the connections that are not in use."""
        _close_own(self._idle)

    def _begun(self, end: float) -> Connection:
        while connection := self._take():
            with suppress(psycopg.Error):  # The server has restarted, or has closed it.
                return _begin(connection, end)
        return _begin(self._connect(end), end)

    def _take(self) -> Connection | None:
        with suppress(IndexError, KeyError):
            while True:
                connection, since = self._idle[os.getpid()].pop()
                if time.monotonic() - since < _LONGEST_IDLE_SECONDS:
                    return connection
                connection.close()
        return None

    def _keep(self, connection: Connection) -> None:
        idle = self._idle.setdefault(os.getpid(), [])
        if connection.info.transaction_status == psycopg.pq.TransactionStatus.IDLE and len(idle) < _MOST_IDLE:
            idle.append((connection, time.monotonic()))
        else:
            connection.close()

    def _keep_late(self, opened: Future[Connection]) -> None:
        if not opened.exception():
            self._keep(opened.result())

    def _connect(self, end: float) -> Connection:
        """Connect on another thread, because the driver waits at least two seconds for each host."""
        opened: Future[Connection] = Future()
        seconds = end - time.monotonic()

        def connect() -> None:
            try:
                opened.set_result(_open(self._dsn, seconds))
            except Exception as error:
                opened.set_exception(error)

        threading.Thread(target=connect, daemon=True).start()
        try:
            return opened.result(seconds)
        except TimeoutError:
            opened.add_done_callback(self._keep_late)
            raise SourceError("no connection in time") from None


def fetch(connection: Connection, statement: str, *values: Any) -> list[Any]:
    """The rows of a statement with parameters $1, $2..., so that a % in a name is harmless."""
    with psycopg.RawCursor(connection) as cursor:
        return cursor.execute(statement.encode(), values).fetchall()


def fetch_within(connection: Connection, statement: str, seconds: float) -> list[Any]:
    """The rows, if any, of one statement of a long transaction, which has `seconds` of its own."""
    with _cut_off(connection, time.monotonic() + seconds), psycopg.RawCursor(connection) as cursor:
        limit_time(connection, seconds)
        cursor.execute(statement.encode())
        return cursor.fetchall() if cursor.description else []


def limit_time(connection: Connection, seconds: float, savepoint: str = "") -> None:
    """Have the server end any later statement of this transaction that takes longer.

    After such a statement, the transaction can go on from the `savepoint`.
    """
    saving = f"SAVEPOINT {savepoint}; " if savepoint else ""
    connection.execute(f"{saving}{_timeout(seconds)}".encode())


def _timeout(seconds: float) -> str:
    return f"SET LOCAL statement_timeout = {max(math.ceil(seconds * 1000), 1)}"


def _open(dsn: str, seconds: float) -> Connection:
    try:
        given = psycopg.conninfo.conninfo_to_dict(dsn)
    except psycopg.ProgrammingError:  # Its message would quote a part of the dsn.
        raise SourceError("the dsn is malformed") from None
    return psycopg.connect(
        dsn,
        autocommit=True,
        prepare_threshold=None,
        client_encoding="utf8",
        fallback_application_name="fedmerge",
        connect_timeout=given.get("connect_timeout") or max(math.ceil(seconds), 1),
    )


def _begin(connection: Connection, end: float) -> Connection:
    try:
        with _cut_off(connection, end):
            connection.execute(f"BEGIN READ ONLY; {_timeout(end - time.monotonic())}".encode())
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def _cut_off(connection: Connection, end: float) -> Iterator[None]:
    """Break the connection at `end`: no server timeout covers a pooler's queue or a dead network."""
    with socket.socket(fileno=socket.dup(connection.fileno())) as line:
        timer = threading.Timer(end - time.monotonic() + _GRACE_SECONDS, _hang_up, [line])
        timer.daemon = True
        timer.start()
        try:
            yield
        except psycopg.OperationalError:
            if time.monotonic() >= end:
                raise SourceError(TOO_LATE) from None
            raise
        finally:
            timer.cancel()
            timer.join()


def _hang_up(line: socket.socket) -> None:
    with suppress(OSError):
        line.shutdown(socket.SHUT_RDWR)


def _close_own(idle: _Idle) -> None:
    """Close only this process's connections. Closing an inherited one would end it for the parent too."""
    for connection, _ in idle.pop(os.getpid(), []):
        connection.close()
