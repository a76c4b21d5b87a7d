"""Passengers on shortest routes, and the search that moves trains and routes together."""
