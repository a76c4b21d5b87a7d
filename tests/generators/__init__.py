"""Seeded makers of instances, plans and records, for the tests and the experiments."""
