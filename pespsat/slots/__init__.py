"""Paths for more trains between those of a timetable."""
