"""The process that makes calls for a WorkerEvaluator, one after another."""

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from nashbo.base.errors import NashboError
from nashbo.simulator.function import FunctionEvaluator


def _print_to(folder: Path) -> None:
    for name, descriptor in (("stdout", 1), ("stderr", 2)):
        with (folder / name).open("ab") as file:
            os.dup2(file.fileno(), descriptor)


def serve(connection: Connection) -> None:
    """Answer each job with a bool whenever work starts or pauses, then an outcome or an error."""
    evaluator = None
    while True:
        function, job, folder = connection.recv()
        _print_to(folder)
        answer: object
        try:
            evaluator = evaluator or FunctionEvaluator(function.load(), job.inputs, is_fresh=True)
            connection.send(True)
            answer = evaluator.call(job, folder, lambda waits: connection.send(not waits))
        except NashboError as error:
            answer = error
        sys.stdout.flush()
        sys.stderr.flush()
        connection.send(answer)


if __name__ == "__main__":
    descriptor = int(sys.argv.pop())
    os.set_inheritable(descriptor, False)
    with suppress(EOFError):
        serve(Connection(descriptor))
