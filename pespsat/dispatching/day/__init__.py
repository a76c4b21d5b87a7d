"""A plan's day with delays and closures: as a dispatching problem, and back."""
