"""Spends a budget of travel time on the buffers that remove the most delay."""
