"""The true answers of a game whose costs are cheap, by which runs are judged.

Nothing here imports the rest of nashbo, so that no fault of the solver can hide itself. Every gain
is that of a feasible move. A search of a continuum may thus miss a gain, but cannot invent one.
"""
