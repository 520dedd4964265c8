"""Python imports this in each process that the tests and the smoke workflow start.

Searching the libraries' objects for garbage, above all at exit, takes a third of a short process.
"""

import atexit
import gc

gc.set_threshold(200_000)
atexit.register(gc.freeze)
