"""Lets a test wait for another process or thread."""

import time

_POLL_SECONDS = 0.01


def wait_for(condition, seconds=120):
    """Calls `condition` until its result is true, and returns that. Fails after `seconds`."""
    deadline = time.monotonic() + seconds
    while True:
        result = condition()
        if result:
            return result
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(_POLL_SECONDS)
