"""Jobs that run behind a loop."""

import time
from functools import partial

import pytest

from pipeline.ahead import behind


def test_jobs_have_ended_in_order_when_the_block_does():
    ended = []

    def job(number):
        time.sleep(0.01 * (3 - number))
        ended.append(number)

    with behind() as start:
        for number in range(3):
            start(partial(job, number))
    assert ended == [0, 1, 2]


@pytest.mark.parametrize("failing", [0, 2])
def test_a_jobs_fault_ends_the_loop(failing):
    started = []

    def job(number):
        started.append(number)
        if number == failing:
            raise OSError("no space left")

    with pytest.raises(OSError, match="no space left"), behind() as start:
        for number in range(3):
            start(partial(job, number))
    assert started == list(range(failing + 1))
