"""Which settings of LinTim (OpenLinTim 2021.10) bear on a timetable, though we follow them only at their defaults."""

import difflib
from collections.abc import Collection

_ALWAYS = {
    "ean_use_walking": "false",
    "tim_respect_fixed_times": "false",
    "default_od_file": "basis/OD.giv",
    "default_stops_file": "basis/Stop.giv",
}
FOR_NETWORKS = _ALWAYS | {
    "default_events_periodic_file": "timetabling/Events-periodic.giv",
    "default_activities_periodic_file": "timetabling/Activities-periodic.giv",
    "ean_model_change": "SIMPLE",
}
FOR_CONCEPTS = _ALWAYS | {
    "default_lines_file": "line-planning/Line-Concept.lin",
    "default_edges_file": "basis/Edge.giv",
    "default_headways_file": "basis/Headway.giv",
    "filename_station_limit_file": "basis/Station-Limits.giv",
    "filename_change_station_file": "basis/Change-Stations.giv",
    "ean_construction_target_model_frequency": "FREQUENCY_AS_MULTIPLICITY",
    "ean_construction_target_model_change": "SIMPLE",
    "ean_discard_unused_change_activities": "false",
}

# Read for line concepts, or else for LinTim's own routing of passengers and its statistics.
_OTHER_EAN_STARTS = """
    default_minimal_waiting_time default_maximal_waiting_time default_minimal_change_time default_maximal_change_time
    individual_station_limits respect_change_stations construction_ model_ remember_ complete_ initial_ dump_ algorithm_
    random_ eval
"""


def is_unknown(key: str, read: Collection[str]) -> bool:
    """Whether it is about networks but none of LinTim's, or looks like a slip for one that we read."""
    key = key.lower()
    if key in FOR_NETWORKS | FOR_CONCEPTS or key.removeprefix("ean_").startswith(tuple(_OTHER_EAN_STARTS.split())):
        return False
    return key.startswith("ean_") or bool(difflib.get_close_matches(key, read, 1, 0.87))
