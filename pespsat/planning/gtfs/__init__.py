"""A GTFS feed as a line plan, and a timetable of that plan as new times for the whole day."""
