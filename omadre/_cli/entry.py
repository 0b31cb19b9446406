"""Parse the command line, run a command, and turn a user's mistake into one line."""

import argparse
import importlib
import io
import os
import shlex
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from omadre._cli.options.commands import COMMANDS
from omadre._cli.report import notes_on_stderr, say
from omadre._version import __version__

# netCDF reports damage that it meets late as a RuntimeError.
_USER_ERRORS = (ValueError, TypeError, MemoryError, OSError, ImportError, RuntimeError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"error: {message} (see {self.prog} --help)")
        raise SystemExit(2)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="omadre",
        description="Spatially adaptive denoising, prediction and forecasting on 1D-3D grids.",
        epilog="Files: netCDF, Zarr, .npy, .npz, CSV, text, .xlsx, Parquet, PNG and TIFF.",
    )
    parser.add_argument("--version", action="version", version=f"omadre {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (add_options, summary) in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        # Abbreviations would break scripts whenever an option is added.
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        add_options(command)
        command.set_defaults(command=name)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = [str(word) for word in (sys.argv[1:] if argv is None else argv)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels in an ASCII locale
    try:
        args = build_parser().parse_args(words or ["--help"])
        args.command_line = shlex.join(["omadre", *words])
        run = importlib.import_module(f"omadre._cli.{args.command}").run
        with notes_on_stderr(), _terminating_cleanly():
            status = run(args)
        sys.stdout.flush()
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except _USER_ERRORS as error:
        if os.environ.get("OMADRE_TRACEBACK"):
            raise
        say(f"error: {str(error) or type(error).__name__}")
        return 1
    return status


@contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """Let `kill` and batch queues unwind the stack, which removes half-written files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
