"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from ..errors import LorentzError, LorentzWarning, is_disk_fault
from ..text import write_any_symbol
from ..version import __version__
from . import diagnose, look, simulate
from .options import tell

app = typer.Typer(
    help="Ensembles of the rotating-disc Lorentz gas, on GPUs and CPUs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    simulate.init,
    simulate.run,
    simulate.resume,
    simulate.onsager,
    simulate.lyapunov,
    simulate.merge,
    look.show,
    look.plot,
    look.trajectory,
    look.export,
    diagnose.compile,
    diagnose.selftest,
    diagnose.bench,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        tell(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    write_any_symbol()
    # No matrix here is large, and idle BLAS threads take time to start and to spin down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage; at exit there is no need to look for any.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    with warnings.catch_warnings():
        warnings.simplefilter("always", LorentzWarning)
        warnings.showwarning = _show_warning
        try:
            app(prog_name="gpu-lorentz")
        except LorentzError as error:
            tell(f"Error: {error}", file=sys.stderr)
            sys.exit(error.exit_status)
        except OSError as error:
            tell(f"Error: {error}", file=sys.stderr)
            sys.exit(1 if is_disk_fault(error) else 2)
        except MemoryError:
            sys.exit("Error: out of memory.")
