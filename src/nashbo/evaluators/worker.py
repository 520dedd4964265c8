"""The process that makes one call for an IsolatedEvaluator. The outcome replaces the request."""

import pickle
import sys
from pathlib import Path

from nashbo.evaluators.function import FunctionEvaluator

if __name__ == "__main__":
    exchange = Path(sys.argv[1])
    function, job = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(FunctionEvaluator(function.load())(job)))
