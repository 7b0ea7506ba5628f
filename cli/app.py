"""Find the commands, run one, and turn errors into one line and an exit status."""

import errno
import gc
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from itertools import pairwise
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import smoulder
from smoulder._rendering import announce
from smoulder._spelling import spelt_as
from smoulder.cli import commands
from smoulder.cli.examples import epilog
from smoulder.cli.output import showing_progress, tell
from smoulder.cli.paths import checked_files
from smoulder.cli.streams import prepare_streams
from smoulder.errors import SmoulderError, ToleranceError

_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF)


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


def _with_switches(parameters: list[Any]) -> list[Any]:
    """A switch takes no value, so its help shows none."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_switches(super().get_params(ctx))


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_switches(super().get_params(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        # Typer would fold an epilog at the terminal's edge, and it could then not be pasted.
        example, self.epilog = self.epilog, None
        super().format_help(ctx, formatter)
        self.epilog = example
        formatter.write(example or "")

    def invoke(self, ctx: Any) -> Any:
        with checked_files(self.params, ctx.params):
            return super().invoke(ctx)


def build(only: str | None = None) -> Any:
    """The command group. If `only` names a command, the others are not loaded."""
    app = typer.Typer(
        cls=_Group, add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_top)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        command = import_module(f"{commands.__name__}.{name}").command
        app.command(name, cls=_Command, epilog=epilog(name))(command)
    return typer.main.get_command(app)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):
        tell("error", message)
    return status


def _usage_message(error: Any, arguments: Sequence[str]) -> str:
    """Typer's message, with the value that was typed if the message leaves it out."""
    message, flags = error.format_message(), getattr(getattr(error, "param", None), "opts", ())
    typed = [
        value for flag, value in pairwise(arguments) if flag in flags and repr(value) not in message
    ]
    return message + (f" (got {typed[-1]!r}; see --help)" if typed else " (see --help)")


def _flags(group: Any, arguments: Sequence[str]) -> dict[str, str]:
    """A map from the library's argument names to the flags of the command, for messages.

    A command's parameters have the library's names. Its module's ``INSTEAD_OF`` also maps library
    functions to what a user would type in their place.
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
        group = build(arguments[0] if arguments else None)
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
    # Importing and compiling make millions of objects that last, so collecting often is wasted.
    gc.set_threshold(100_000)
    prepare_streams()
    announce.set(lambda note: tell("note", note))
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in _CANNOT_WRITE:
            raise
        # What is left in the buffer would fail once more as Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        message = f"Cannot write {error.filename or 'the output'}: {error.strerror}."
        status = _fail(message, 2)
    sys.exit(status)
