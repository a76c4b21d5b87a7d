"""The trips of a GTFS feed as the trains that run already."""
