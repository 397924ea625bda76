"""The command's entry point: it lists the subcommands and turns errors into exit code 2."""

import _thread
import contextlib
import inspect
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated

import typer

from cirq_supercheq.cli import (
    classical,
    compare,
    devices,
    plan,
    reproduce,
    result,
    submit,
    survey,
)
from cirq_supercheq.cli.circuit import command as circuit
from cirq_supercheq.cli.output import INTERRUPTED, TROUBLE, print_message
from cirq_supercheq.foundation.errors import SupercheqError

_COMMANDS: dict[str, Callable[..., None]] = {
    "compare": compare.command,
    "circuit": circuit.command,
    "survey": survey.command,
    "plan": plan.command,
    "devices": devices.command,
    "submit": submit.command,
    "result": result.command,
    "message": classical.message,
    "referee": classical.referee,
    "reproduce": reproduce.command,
}

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _command in _COMMANDS.items():
    _help = inspect.getdoc(_command) or ""
    # Click cuts short a summary that it derives itself, and refills a paragraph not marked by \b.
    app.command(
        _name, short_help=_help.partition("\n")[0], help=_help.replace("Example:", "\b\nExample:")
    )(_command)


def _print_version(requested: bool) -> None:
    if requested:
        from importlib import metadata

        print(metadata.version("cirq-supercheq"))
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _describe(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Check whether files are equal by comparing small quantum states.

    Exit codes follow cmp: 0 equal or done, 1 different, 2 trouble.

    Example: supercheq compare replica-a.db replica-b.db
    """
    if context.invoked_subcommand is None:
        print(context.get_help(), file=sys.stderr)
        raise typer.Exit(TROUBLE)


def run(arguments: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit code."""
    try:
        with _no_interrupt_lost(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print_message(f"warning: {message}")
            code = app(arguments, prog_name="supercheq", standalone_mode=False)
        sys.stdout.flush()
        return int(code or 0)
    except (SystemExit, BrokenPipeError):
        # Typer exits with 1 on a closed pipe, which here would mean "different". The interpreter
        # must not flush into that pipe again either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return INTERRUPTED
    except typer.Abort:
        print_message("Stopped without an answer.")
    except typer.TyperException as error:
        cause = " ".join(error.format_message().split())
        print_message(f"{cause if cause.endswith(('.', '?', ')')) else cause + '.'} See --help.")
    except (SupercheqError, OSError) as error:
        print_message(str(error))
    except MemoryError:
        print_message("Out of memory. Use fewer qubits or smaller files.")
    except Exception:
        traceback.print_exc()
    return TROUBLE


@contextlib.contextmanager
def _no_interrupt_lost() -> Iterator[None]:
    """Raises again a Ctrl-C that Python drops in a callback from C, as when Numba compiles."""
    usual_hook = sys.unraisablehook
    repeats: list[threading.Timer] = []

    def hook(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is not KeyboardInterrupt:
            usual_hook(dropped)
            return
        # Raised at once, it would land in this hook and be dropped again.
        repeats.append(threading.Timer(0.2, _thread.interrupt_main))
        repeats[-1].start()

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for repeat in repeats:
            repeat.cancel()
        if repeats:
            # This replaces any error that came of the broken callback.
            raise KeyboardInterrupt


def main() -> None:
    """Runs the command and exits."""
    sys.exit(run())
