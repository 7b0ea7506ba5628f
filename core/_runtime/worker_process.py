"""A worker process: it reads a function, then one argument at a time, and writes the results."""

import os
import pickle
import queue
import sys
import threading
import traceback
from typing import Any


def _listen(requests: "queue.Queue[Any]") -> None:
    """Pass requests on. When the parent process has gone, end at once, even within a call."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def serve() -> None:
    """Run until standard input closes."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the function prints must not land among the replies.
    sys.path[:], packed = pickle.load(sys.stdin.buffer)
    requests: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    function = None
    while True:
        argument = requests.get()
        try:
            function = function or pickle.loads(packed)
            reply = pickle.dumps(function(argument))
        except Exception as error:
            error.add_note(traceback.format_exc())
            reply = pickle.dumps(error)
        sys.stdout.flush()
        replies.write(reply)
        replies.flush()
