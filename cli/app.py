"""Find the commands, run one, and turn errors into one line and an exit status."""

import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from itertools import pairwise
from typing import Annotated, Any

import typer

import smoulder
from smoulder._spelling import spelt_as
from smoulder.cli import commands
from smoulder.cli.output import printable, showing_progress
from smoulder.errors import SmoulderError, ToleranceError


def _print_version(asked: bool) -> None:
    if asked:
        print(f"smoulder {smoulder.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """How fast does something spread when contacts have memory?"""


def build() -> Any:
    """The command group."""
    app = typer.Typer(
        add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_top)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return typer.main.get_command(app)


def _fail(message: str, status: int) -> int:
    print("error: " + printable(" ".join(message.split())), file=sys.stderr)
    return status


def _usage_message(error: Any, arguments: Sequence[str]) -> str:
    """Typer's message, with the value that was typed if the message leaves it out."""
    message, flags = error.format_message(), getattr(getattr(error, "param", None), "opts", ())
    typed = [
        value for flag, value in pairwise(arguments) if flag in flags and repr(value) not in message
    ]
    return message + (f" (got {typed[-1]!r}; see --help)" if typed else " (see --help)")


def _flags(group: Any, arguments: Sequence[str]) -> dict[str, str]:
    """What the command to be run offers in place of the library's arguments and functions.

    A command's parameters have the library's names. Its module's ``INSTEAD_OF`` adds functions.
    """
    if not arguments or arguments[0] not in group.commands:
        return {}
    options = [p for p in group.commands[arguments[0]].params if p.opts[0].startswith("--")]
    flags = {p.name: next((f for f in p.opts if f in arguments), p.opts[0]) for p in options}
    if "seed" in flags:
        flags["rng"] = flags["seed"]
    return flags | vars(import_module(f"{commands.__name__}.{arguments[0]}")).get("INSTEAD_OF", {})


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        group = build()
        with showing_progress(), spelt_as(_flags(group, arguments)):
            status = group.main(list(arguments) or ["--help"], "smoulder", standalone_mode=False)
        return status or 0
    except SmoulderError as error:
        return _fail(str(error), 1 if isinstance(error, ToleranceError) else 2)
    except MemoryError:
        return _fail("This machine ran out of memory: ask for a smaller size or fewer runs.", 2)
    except Exception as error:
        # Typer's usage errors live in Click or in its own copy of Click, by version.
        if not hasattr(error, "format_message"):
            raise
        return _fail(_usage_message(error, arguments), 2)


def main() -> None:
    """The entry point of the ``smoulder`` command."""
    # Python takes Ctrl-C only between its own steps, and not inside the compiler or a long
    # library call. The system's default ends the process at once; files are replaced whole.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    sys.exit(status)
