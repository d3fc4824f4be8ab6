"""Help, mistakes and Ctrl-C on the two command lines."""

import os
import re
import signal
import subprocess
import sys
import time

import pytest

import fedmerge
from fedmerge.cli import main
from pipeline.core.errors import flag
from pipeline.core.settings import FIELDS
from tasks.command_line import take_over


def refusal(monkeypatch, words):
    monkeypatch.setattr(sys, "argv", ["luigi", "--module", "tasks", *words.split()])
    monkeypatch.setattr("tasks.command_line._interrupt_in_one_line", lambda: None)
    try:
        take_over("tasks")
    except SystemExit as exit:
        return exit.code
    return None


@pytest.mark.parametrize("job", ["EvaluateMerger", "Compare", "Reproduce"])
def test_help_lists_each_flag_once_in_groups(monkeypatch, capsys, job):
    assert refusal(monkeypatch, f"{job} --help") == 0
    page = capsys.readouterr().out
    listed = re.findall(r"^  (--[\w-]+)", page, re.MULTILINE)
    assert len(listed) == len(set(listed))
    assert set(listed) > {*map(flag, FIELDS), "--out", "--workers"}
    assert page.index("Sampling:") < page.index("  --probes") < page.index("Selection:")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("EvaluateMerger --mreger ssl", "did you mean --merger"),
        ("Compare --sample_size=3", "did you mean --sample-size"),
        ("EvaluateMerger --se 3", "--seed or --selection-qrels or --selection-sample-size"),
        ("--workers 2 evaluatemerge --merger ssl", "did you mean EvaluateMerger?"),
    ],
)
def test_a_mistake_gets_a_suggestion_in_one_line(monkeypatch, capsys, words, message):
    assert refusal(monkeypatch, words) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


def test_what_luigi_takes_is_let_through(monkeypatch):
    words = (
        "--local-scheduler EvaluateMerger --merg ssl --EvaluateMerger-depth 3 --log-level=INFO --hide-scores"
    )
    assert refusal(monkeypatch, words) is None


def test_a_mistyped_flag_of_a_command(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fuse", "a", "--metod", "rrf", "-o", "b"])
    [line] = capsys.readouterr().err.splitlines()
    assert "did you mean --method" in line


def test_the_package_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "fedmerge", "--version"], capture_output=True, text=True)
    assert done.stdout.strip() == fedmerge.__version__


@pytest.mark.slow
def test_a_flag_beats_the_jobs_section_which_beats_the_common_one(here):
    common = "[fedmerge]\ndepth = 3\nseed = 1\nsample_size = 7\nhide_scores = true\n"
    (here.folder / "luigi.cfg").write_text(f"{common}[EvaluateMerger]\ndepth = 4\nseed = 2\nselector = lm\n")
    here.run("--seed 3 --hide-scores false")
    assert "--sample-size 7 --selector lm --top-collections 2 --depth 4 --seed 3" in here.output
    assert all(fedmerge.load("search", "lists")["has_scores"].to_pylist())
    command = [*here.command()[:3], "Compare", "--dataset", "set", "--dry-run"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Compare does not read selector from [EvaluateMerger]" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_is_one_line(here, workers):
    (here.folder / "slow.py").write_text(
        "import fedmerge, time\nclass S(fedmerge.Selector):\n"
        "    def score(self, request):\n        open('begun', 'w').close()\n        time.sleep(60)\n"
    )
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    command = here.command(f"--selector slow:S --workers {workers}")

    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, start_new_session=True, preexec_fn=interruptible, **pipes) as process:
        while process.poll() is None and not (here.folder / "begun").exists():
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=30)[1].splitlines()
    [line] = [line for line in said if line and not line.startswith("note: ")]
    assert line.startswith("interrupted")
    assert process.returncode != 0
