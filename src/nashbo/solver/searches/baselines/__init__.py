"""Other ways to choose calls, to compare with."""
