"""All that opens the stored data of earlier formats. Nothing else knows that there were any.

1  The first journals and results.
2  Seeds, outputs and withdrawn calls. A function's state is part of the simulator.
3  Digests that do not depend on the version of Python. Intervals, welfare and sweeps.
4  Outputs are kept whole, and a journal says which changes were kept.
"""
