"""Study files: a game, a simulator and the options of a run, in YAML."""
