"""The clauses of constraints, on top of either encoding of the tables."""
