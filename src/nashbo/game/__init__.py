"""What is to be solved? The players, their variables and constraints, and the options of a run.

A profile has three forms. *Values* are what the user sees. *Codes* are the same as floats, with
a choice replaced by its position. *Points* are the model's coordinates, in the unit cube.
"""
