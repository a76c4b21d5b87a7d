"""Clause learning with difference logic. It knows nothing of timetables."""
