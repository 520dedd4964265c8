"""How a command ends when it cannot finish."""

import io
import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nashbo.base.errors import NashboError

# A simulator's bare `except` may swallow the interruption, and return something that is no cost.
signalled = threading.Event()


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with a message instead of a traceback, and treat a cluster's signal as Ctrl-C."""
    received = [signal.SIGINT]

    def interrupt(number: int, _: Any) -> None:
        received.append(signal.Signals(number))
        signalled.set()
        raise KeyboardInterrupt

    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    try:
        yield
    except NashboError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error}. Mend that, and run the same command again.")
    except KeyboardInterrupt:
        print("Stopped. Finished calls are saved; the same command resumes.", file=sys.stderr)
        sys.exit(128 + received[-1])
