"""The command line. Results go to standard output; progress and errors go to standard error.

Only what Python has loaded already is imported at the top, since a Ctrl-C there would print a traceback.
"""

import io
import os
import sys

INTERRUPTED = 130


def main(argv: list[str] | None = None) -> int:
    try:
        import signal

        from wattlake.shadowing import own_packages

        try:
            with own_packages():
                return _run_command(argv)
        finally:
            if argv is None and signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
                signal.signal(
                    signal.SIGINT, signal.SIG_DFL
                )  # While Python exits, nothing could catch Ctrl-C.
    except KeyboardInterrupt:
        return INTERRUPTED


def _run_command(argv: list[str] | None) -> int:
    from importlib import import_module

    from wattlake.arguments import build_parser
    from wattlake.terminal import complain

    arguments = build_parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Piped output is the same in every locale, and a terminal that lacks a letter does not stop a run.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    from tasks.support.processes import prepare_process

    prepare_process()
    from tasks.support.failures import debugging, describe

    try:
        status = import_module(f"wattlake.commands.{arguments.command}").main(arguments)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt as stop:
        if fault := getattr(stop, "fault", ""):
            complain(fault)
        return getattr(stop, "exit_status", INTERRUPTED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        # DuckDB, for one, puts an error of its own in the place of Ctrl-C.
        if isinstance(error.__context__, KeyboardInterrupt) or str(error) == "Query interrupted":
            return INTERRUPTED
        if debugging():
            raise
        complain(describe(error))
        return getattr(error, "exit_status", 1)
