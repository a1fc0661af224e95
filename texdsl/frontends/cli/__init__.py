"""The `texdsl` command."""

import gc
import os
import sys
import threading
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from texdsl.core.errors import FileError, TexdslError
from texdsl.core.version import __version__
from texdsl.frontends.cli.command_table import BAD_INPUT, COMMANDS, load_command
from texdsl.frontends.cli.progress_bar import showing_progress
from texdsl.frontends.cli.standard_streams import guarding_messages, guarding_results
from texdsl.io.files import protecting_inputs

_START_UP_SECONDS = 2.0


class _Commands(TyperGroup):
    """Lists stand-ins for the commands, and loads the real one when it is chosen."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, _, rest = super().resolve_command(ctx, args)
        return name, name and load_command(name), rest

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # Typer would take it for Ctrl+D, and say only "Aborted!".
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            reader = frame.f_globals.get("__name__")
            cause = f" ({error})" if str(error) else ""
            raise FileError(f"the data that {reader} was reading is cut short{cause}") from error


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, (_, _summary) in COMMANDS.items():
    app.command(_name, help=_summary)(lambda: None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"texdsl {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Textures from recipes, with their ground truth: the statistics that their models imply.

    Try: texdsl render -e "markov(MK1)" -o chain.png
    """


def run() -> None:
    """The command's entry point."""
    # NumPy's and SciPy's idle threads would each spin for a tenth of a second, and slow ours.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    # Searching the libraries for garbage as they are imported, or at exit, is slow and finds none.
    gc.disable()
    timer = threading.Timer(_START_UP_SECONDS, _collect_garbage_again)
    timer.daemon = True
    timer.start()
    try:
        main()
    finally:
        timer.cancel()
        gc.freeze()


def _collect_garbage_again() -> None:
    gc.collect()
    gc.freeze()
    gc.enable()


def main(arguments: Sequence[str] | None = None) -> None:
    with guarding_messages():
        _run_command(arguments)


def _run_command(arguments: Sequence[str] | None) -> None:
    try:
        with guarding_results(), warnings.catch_warnings(), showing_progress(), protecting_inputs():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="texdsl")
    except TexdslError as error:
        print(error if error.span else f"texdsl: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print("texdsl: this machine ran out of memory\nhint: ask for less", file=sys.stderr)
        sys.exit(BAD_INPUT)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
