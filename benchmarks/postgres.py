"""A temporary PostgreSQL server on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

POSTGRES = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None)


def run(*command: Any, **options: Any) -> bytes:
    """Run a command that must succeed, and return its output."""
    return bytes(subprocess.run(command, check=True, capture_output=True, **options).stdout)


def free_port() -> int:
    """Find a port that nothing listens on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def start_postgres(stack: ExitStack, port: int = 0) -> str:
    """Start an empty server, and return its DSN. It is stopped and deleted when the stack closes."""
    assert POSTGRES
    home, port = stack.enter_context(tempfile.TemporaryDirectory()), port or free_port()
    user = {"user": "postgres", "cwd": home} if os.geteuid() == 0 else {}
    if user:
        shutil.chown(home, "postgres")
    run(POSTGRES, "-D", f"{home}/db", "-U", "test", "-A", "trust", "-E", "UTF8", "--no-sync", **user)
    control = (POSTGRES.with_name("pg_ctl"), "-D", f"{home}/db", "-l", f"{home}/log")
    run(*control, "-o", f"-h 127.0.0.1 -p {port} -k {home} -F", "start", **user)
    stack.callback(run, *control, "-m", "immediate", "stop", **user)
    return f"host=127.0.0.1 port={port} user=test dbname=postgres"
