"""The files of a GTFS Schedule feed: reading the runs of a date, and writing feeds."""
