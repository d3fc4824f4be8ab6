"""Real processes that are killed, or race, end with the result of an undisturbed run."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from pipeline.experiments.context import Context
from tasks.plan import plan
from tasks.stages.search import Search

pytestmark = pytest.mark.slow
FLAGS = "--engines 'bm25 lm'"
# Kills the first process to reach the end of each named stage: tables on disk, no manifest yet.
KILL_SWITCH = """
import os, pathlib, signal, sys

def die_once(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".draft/manifest.json"):
        stage = pathlib.Path(arguments[0]).parent.name.split(".")[0]
        try:
            pathlib.Path("doomed", stage).unlink()
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_once)
"""
SCHEDULER = """
[scheduler]
worker_disconnect_delay = 4
retry_delay = 1
prune_on_get_work = true
"""


@pytest.fixture
def start(lab):
    """Starts a command in the lab, and ends it with the test."""
    processes = []

    def start(command, env=None):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        processes.append(subprocess.Popen(command, cwd=lab.folder, env=env, start_new_session=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()


@pytest.fixture
def stages(lab):
    """Makes the undisturbed run, and gives its stages."""
    return lab.run(f"{FLAGS} --data-dir clean --out expected")


@pytest.fixture
def scheduler_port(lab, start):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (lab.folder / "luigid.cfg").write_text(SCHEDULER)
    luigid = Path(sys.executable).with_name("luigid")
    command = [
        luigid,
        "--address",
        "127.0.0.1",
        "--port",
        str(port),
        "--state-path",
        "state",
        "--logdir",
        ".",
    ]
    process, deadline = start(command, os.environ | {"LUIGI_CONFIG_PATH": "luigid.cfg"}), time.time() + 60
    while process.poll() is None and time.time() < deadline:
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return port
        time.sleep(0.1)
    pytest.fail("luigid did not start")


def doom(lab, stages):
    """The environment in which each of these stages is killed once."""
    folder = lab.folder / "doomed"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(KILL_SWITCH)
    for stage in stages:
        (folder / stage).touch()
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}


def finish(processes):
    """The exit codes, and all that was printed."""
    output = "".join(process.communicate(timeout=120)[0] for process in processes)
    return sorted(process.returncode for process in processes), output


def assert_undisturbed(lab):
    out, expected = (
        {p.name: p.read_bytes() for p in (lab.folder / f).iterdir()} for f in ("out", "expected")
    )
    assert out.keys() == expected.keys()
    for name in ("run.trec", "central.trec", "metrics.parquet"):
        assert out[name] == expected[name] != b"", name
    data, clean = (
        {path.relative_to(root) for path in root.rglob("*") if not path.parent.name.startswith("tantivy")}
        for root in (lab.folder / "data", lab.folder / "clean")
    )
    assert data == clean
    assert not list((lab.folder / "data/.work").iterdir())


def test_kill_9_in_every_stage(lab, stages):
    assert {"corpus", "index", "sample", "search", "merge", "evaluate"} < stages
    env = doom(lab, stages)
    for _ in stages:
        assert lab.call(FLAGS, env=env).returncode == -signal.SIGKILL
        assert list((lab.folder / "data/.work").glob("*.draft"))
    lab.run(FLAGS)
    assert_undisturbed(lab)


def test_racing_runs_build_each_artifact_once(lab, stages, start):
    codes, output = finish([start(lab.command(f"{FLAGS} --workers {workers}")) for workers in (1, 2)])
    assert codes == [0, 0], output
    built = [words[2] for words in map(str.split, output.splitlines()) if words[1:2] == ["ran"]]
    assert len(built) == len(set(built)) >= len(stages)
    assert_undisturbed(lab)


def test_deleted_and_truncated_files_are_rebuilt(lab, stages):
    lab.run(FLAGS)
    artifacts = lab.folder / "data/artifacts"
    next(artifacts.glob("index/*/tantivy-*/meta.json")).unlink()
    next(artifacts.glob("search/*/results-*")).write_bytes(b"PAR1")
    next(artifacts.glob("sample/*/manifest.json")).write_text("{")
    assert lab.run(FLAGS) == {"index", "search", "sample"}
    assert_undisturbed(lab)


def test_a_stage_waits_for_a_lost_artifact_behind_whole_ones(lab):
    context = Context.of(dataset=str(lab.dataset), data_dir=str(lab.folder / "data"), collections=2)
    search = Search(context=plan(context))
    search.run_here()
    for stage in ("index", "search"):
        shutil.rmtree(lab.folder / "data/artifacts" / stage)
    search.run_here()
    assert search.complete()


def test_three_workers_of_luigid_outlive_one_killed_in_a_task(lab, scheduler_port, stages, start):
    command = lab.command(f"{FLAGS} --scheduler-host 127.0.0.1 --scheduler-port {scheduler_port}")
    env = doom(lab, ["sample"])
    (lab.folder / "luigi.cfg").write_text("[retcode]\nnot_run = 0\n")  # As the manual sets it.
    codes, output = finish([start(command, env) for _ in range(3)])
    assert codes == [-signal.SIGKILL, 0, 0], output
    assert output.count("P@5") == 2, output
    assert "running by disconnected worker" in (lab.folder / "luigi-server.log").read_text()
    assert_undisturbed(lab)
