import threading
from queue import SimpleQueue

from pipeline.core import threads as relay
from pipeline.core.threads import Relay

PATIENCE = 30


def test_no_job_waits_for_another_to_end():
    everyone = threading.Barrier(41)
    jobs = Relay()
    for _ in range(40):
        jobs.start(lambda: everyone.wait(PATIENCE))
    everyone.wait(PATIENCE)
    assert not everyone.broken


def test_one_thread_does_all_if_there_is_no_other(monkeypatch):
    called = []

    def only_once(work):
        if called:
            raise RuntimeError("can't start new thread")
        called.append(work)

    monkeypatch.setattr(relay, "run_soon", only_once)
    done = SimpleQueue()
    jobs = Relay()
    for number in range(3):
        jobs.start(lambda number=number: done.put(number))
    called[0]()
    assert [done.get_nowait() for _ in range(3)] == [0, 1, 2]
