import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pipeline.core.files import locked, replacing

HOLDER = """
import os, sys
from pathlib import Path
from pipeline.core.files import locked

with locked(Path(sys.argv[1])):
    if os.fork():
        print("held", flush=True)
    else:
        print("forked", flush=True)
    sys.stdin.read()
"""


def is_free(path):
    try:
        with locked(path, wait=False):
            return True
    except BlockingIOError:
        return False


def test_a_lock_is_refused_while_it_is_held_and_leaves_no_file(tmp_path):
    with locked(tmp_path / "new" / "lock"):
        assert not is_free(tmp_path / "new" / "lock")
        assert not is_free(tmp_path / "new" / "lock")
    assert is_free(tmp_path / "new" / "lock")
    assert not list((tmp_path / "new").iterdir())


def test_threads_take_turns_although_each_removes_the_lock_file(tmp_path):
    count = [0]

    def add_one(_):
        with locked(tmp_path / "lock"):
            before = count[0]
            time.sleep(0.001)
            count[0] = before + 1

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(add_one, range(120)))
    assert count == [120]


@pytest.mark.slow
def test_a_lock_ends_with_its_process_although_a_forked_child_lives_on(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path / "lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert {holder.stdout.readline(), holder.stdout.readline()} == {"held\n", "forked\n"}
        assert not is_free(tmp_path / "lock")
        holder.kill()
        holder.wait()
        assert is_free(tmp_path / "lock")


@pytest.mark.slow
def test_a_forked_child_that_leaves_the_block_does_not_free_its_parents_lock(tmp_path):
    child = None
    try:
        with locked(tmp_path / "lock"):
            if child := os.fork():
                os.waitpid(child, 0)
                assert not is_free(tmp_path / "lock")
    finally:
        if child == 0:
            os._exit(0)


def test_concurrent_writers_never_mix_their_content(tmp_path):
    def write(number):
        with replacing(tmp_path / "run") as stream:
            for _ in range(3):
                stream.write(bytes([number]))
                stream.flush()
                time.sleep(0.001)
        content = (tmp_path / "run").read_bytes()
        assert content == content[:1] * 3

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(40)))
    assert os.listdir(tmp_path) == ["run"]


def test_a_writer_takes_over_the_draft_of_a_killed_one(tmp_path):
    (tmp_path / ".run.draft").write_bytes(b"half of a long run")
    (tmp_path / ".run.write").touch()
    with replacing(tmp_path / "run") as stream:
        stream.write(b"whole")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run": b"whole"}


def test_an_interrupted_writer_leaves_the_old_content(tmp_path):
    (tmp_path / "run").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "run") as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run": b"old"}
