"""A process that stops the services when its input closes, as it does even if `up` is killed.

Each line of input lists the services that are running, by process id.
"""

import os
import sys
import time
from collections.abc import Collection
from contextlib import suppress

import psutil

_GRACE_SECONDS = 10


def stop(leaders: Collection[int]) -> None:
    """End these processes and all that they started: by request first, then by force."""
    asked: set[psutil.Process] = set()
    deadline = time.monotonic() + _GRACE_SECONDS
    while left := set(filter(_is_alive, asked | _family(leaders))):
        for process in left:
            with suppress(psutil.NoSuchProcess):
                if time.monotonic() > deadline:
                    process.kill()
                elif process not in asked:
                    process.terminate()
        asked |= left
        time.sleep(0.2)


def _family(leaders: Collection[int]) -> set[psutil.Process]:
    # An orphan keeps its leader's session id; a child with an id of its own keeps its parent.
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.NoSuchProcess, OSError):
            if os.getsid(process.pid) in leaders:
                found |= {process, *process.children(recursive=True)}
    return found


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


if __name__ == "__main__":
    lines = ["", *sys.stdin]
    stop([int(word) for word in lines[-1].split()])
