"""Dispatching: who goes first, and on which track, on a day that does not go to plan."""
