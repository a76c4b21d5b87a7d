"""What the types of events and activities mean, whichever of their usual names a file has."""

from functools import lru_cache

ACTIVITY_ROLES = {
    "drive": "driving run running ride travel trip",
    "wait": "waiting dwell dwelling stop",
    "change": "changing transfer interchange connection",
    "turn": "turnaround turnover turning layover",
    "sync": "synchronization synchronisation frequency regularity",
    "headway": "safety",
    "crossing": "",
    "fixed": "",
    "station": "",
    "junction": "",
    "handover": "",
}
OPERATING = {"departure": "operating_departure", "arrival": "operating_arrival"}
"""The types of the events at which nobody boards or alights."""
EVENT_ROLES = {
    "departure": f"dep depart {OPERATING['departure']}",
    "arrival": f"arr arrive {OPERATING['arrival']}",
    "pass": "",
    "clock": "",
    "handover": "",
}
"""The types that have a meaning, each with its other names."""
ON_BOARD = ("drive", "wait")
PASSENGER_ACTIVITIES = (*ON_BOARD, "change")
_ROLES = {word: role for role, others in (ACTIVITY_ROLES | EVENT_ROLES).items() for word in (role, *others.split())}


@lru_cache(1024)
def role_of(kind: str | None) -> str | None:
    """What a type means: `wait` for `Dwell`. An unknown type stays as it is."""
    return _ROLES.get(str(kind).lower(), kind)
