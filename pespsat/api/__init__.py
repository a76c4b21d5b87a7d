"""The public functions that need both halves: a solver, and the readers and names of the railway."""
