"""The command line: `parser` has the options, and `commands` what each command does."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from epi_helpers.cli.parser import build_parser
from epi_helpers.common.errors import DataWarning, InputError
from epi_helpers.common.options import name_as_flags


class _Terminated(KeyboardInterrupt):
    """The process got SIGTERM."""


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Let SIGTERM unwind a command as Ctrl-C does, so that no kernel or temporary file is left."""
    if threading.current_thread() is not threading.main_thread():  # only it may handle signals
        yield
        return

    def stop(*_: object) -> None:
        signal.signal(
            signal.SIGTERM, signal.SIG_IGN
        )  # a second one must not cut the clean-up short
        raise _Terminated

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = build_parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Whatever the locale, so that any region's name can be piped. A path that the locale
        # could not decode is written back as the bytes that it came in.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    was_command_line = name_as_flags(True)
    try:
        from epi_helpers.cli import commands  # after parsing, so that --help is instant

        # The commands print them plainly.
        with warnings.catch_warnings(action="ignore", category=DataWarning), _stopping_cleanly():
            getattr(commands, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        # Open questions: offer this very command, with the answers added.
        if hasattr(error, "command"):
            error.command = ["epi-helpers", *(sys.argv[1:] if arguments is None else arguments)]
        print(f"epi-helpers: error: {error}", file=sys.stderr)
        return 1
    except _Terminated:
        return 128 + signal.SIGTERM
    except KeyboardInterrupt:
        return 130
    finally:
        name_as_flags(was_command_line)
    return 0
