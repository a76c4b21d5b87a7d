"""A line plan's timetable for a whole day, as a GTFS feed or a table."""
