"""The checker for line plans. It replays a named timetable on the plan as it was read, without its activities."""
