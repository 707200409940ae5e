"""Run the command, and turn every way of failing into one line and an exit code."""

import signal
import sys
import warnings
from collections.abc import Sequence

from strictbal import ConvergenceWarning
from strictbal._cli import arguments, command, report
from strictbal._cli.errors import CommandError, Exit, cause


def main(argv: Sequence[str] | None = None) -> int:
    # A polite kill unwinds like Ctrl-C, so that unfinished files are removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", ConvergenceWarning)
            code = command.run(arguments.parse(argv))
        for warning in caught:
            report.print_error("warning", str(warning.message))
        return code
    except CommandError as error:
        report.print_error("error", str(error))
        return error.code
    except MemoryError:
        report.print_error("error", "out of memory")
        return Exit.TOO_LARGE
    except KeyboardInterrupt:
        report.print_error("error", "interrupted")
        return Exit.INTERRUPTED
    except BrokenPipeError:
        return Exit.BROKEN_PIPE
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        advice = "please report it, with the traceback that PYTHONDEVMODE=1 shows"
        report.print_error("internal error", f"{type(error).__name__}: {cause(error)}; {advice}")
        return Exit.INTERNAL
    finally:
        signal.signal(signal.SIGTERM, previous)
