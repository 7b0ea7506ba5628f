"""A worker process: it receives a function, then one argument at a time, and sends the results."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
import types
from contextlib import suppress
from multiprocessing.reduction import ForkingPickler
from typing import Any

import cloudpickle
from loky.backend.utils import kill_process_tree


def end_with_children(process: Any) -> None:
    """Kill a worker and whatever its function has started, even if the worker is already dead."""
    if sys.platform == "win32":
        kill_process_tree(process)
        return
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    with suppress(ProcessLookupError):
        if process.is_alive():  # It may be too young to lead a group yet.
            os.kill(process.pid, signal.SIGKILL)


def _follow_parent(lifeline: Any) -> None:
    """End this worker and its children when `lifeline` closes, as it does when the parent ends."""
    with suppress(OSError):
        lifeline.poll(None)
    try:
        end_with_children(multiprocessing.current_process())
    finally:
        os._exit(0)


def _packed_error(error: Exception) -> bytes:
    error.add_note(traceback.format_exc())
    try:
        pickle.loads(packed := pickle.dumps(error))
    except Exception:
        return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
    return packed


def _by_value_if_from_script(pickler: Any, value: Any) -> Any:
    if isinstance(value, types.FunctionType | type) and value.__module__ == "__main__":
        return pickle.loads, (cloudpickle.dumps(value),)
    return NotImplemented


def _allow_multiprocessing() -> None:
    """Let the function start processes of its own, as it could in the user's script."""
    multiprocessing.current_process().daemon = False
    # loky has made itself the default, which a spawned child would not know, and a pool of such
    # children would be restarted for ever.
    multiprocessing.set_start_method(None, force=True)
    # The script was never imported here, so its functions cannot be sent by their names.
    ForkingPickler.reducer_override = _by_value_if_from_script  # type: ignore[method-assign,assignment]


def set_environment(values: dict[str, str | None]) -> None:
    """Set these variables, and remove those whose value is None."""
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def serve(parent: Any, lifeline: Any, usual: dict[str, str | None]) -> None:
    """Answer `parent` until it has gone. `usual` holds the environment variables to put back."""
    set_environment(usual)  # This interpreter's search path would break any other that it starts.
    if sys.platform != "win32":
        os.setsid()  # The function's own children join this group, and can be ended with it.
        # They must not hold the pipe, whose closing tells the parent that this worker has died.
        os.set_inheritable(parent.fileno(), False)
        os.register_at_fork(after_in_child=parent.close)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    _allow_multiprocessing()
    os.dup2(2, 1)  # What the function prints must not land in the parent's answer.
    threading.Thread(target=_follow_parent, args=(lifeline,), daemon=True).start()
    with suppress(EOFError, OSError):
        parent.send_bytes(b"ready")
        packed, function = parent.recv_bytes(), None
        while True:
            request = parent.recv_bytes()
            try:
                if function is None:
                    function = pickle.loads(packed)
                reply = pickle.dumps(function(pickle.loads(request)))
            except Exception as error:
                reply = _packed_error(error)
            with suppress(OSError):
                sys.stdout.flush()
            parent.send_bytes(reply)
    _follow_parent(lifeline)
