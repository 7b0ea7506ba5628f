"""A worker process: it reads a job, then points' numbers, and writes their records."""

import os
import pickle
import queue
import sys
import threading
from typing import Any


def _listen(requests: "queue.Queue[int]") -> None:
    """Pass requests on. When the sweep's process has gone, end at once, even within a point."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def serve() -> None:
    """Run until standard input closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the user's function prints must not land among the replies.
    sys.path[:], packed = pickle.load(sys.stdin.buffer)
    requests: queue.Queue[int] = queue.Queue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    job: Any = pickle.loads(packed)
    while True:
        pickle.dump(job.evaluate(requests.get()), replies)
        sys.stdout.flush()
        replies.flush()
