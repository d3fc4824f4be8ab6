"""Work on background threads."""

import threading
import time
from functools import partial

import pytest

from pipeline.core.prefetch import background_jobs, prefetched


def test_one_job_at_a_time_and_all_by_the_end_of_the_block():
    ended = []

    def job(number):
        time.sleep(0.01 * (3 - number))
        ended.append(number)

    with background_jobs(1) as start:
        for number in range(3):
            start(partial(job, number))
    assert ended == [0, 1, 2]


def test_several_jobs_run_at_once():
    meeting = threading.Barrier(3, timeout=30)
    places = []
    with background_jobs(3) as start:
        for _ in range(3):
            start(lambda: places.append(meeting.wait()))
    assert sorted(places) == [0, 1, 2]


@pytest.mark.parametrize("failing", [0, 2])
def test_a_jobs_fault_ends_the_loop(failing):
    started = []

    def job(number):
        started.append(number)
        if number == failing:
            raise OSError("no space left")

    with pytest.raises(OSError, match="no space left"), background_jobs(1) as start:
        for number in range(3):
            start(partial(job, number))
    assert started == list(range(failing + 1))


def test_prefetched_items_keep_their_order_and_an_error_keeps_its_place():
    def items():
        yield from (3, None, 0, 7)
        raise OSError("cut short")

    taken = []
    with pytest.raises(OSError, match="cut short"), prefetched(items(), 2) as ready:
        taken.extend(ready)
    assert taken == [3, None, 0, 7]
