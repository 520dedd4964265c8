"""What is to be solved: variables, players, options and the calls so far.

A profile has three forms. *Values* are what the user sees. *Codes* are the same as floats, with
a choice replaced by its position. *Points* are the surrogate's coordinates, in the unit cube.
"""
