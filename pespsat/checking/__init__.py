"""The independent checkers, which share no code with the solvers."""
