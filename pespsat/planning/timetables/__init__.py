"""Timetables from and to tables: by event, or by line and station."""
