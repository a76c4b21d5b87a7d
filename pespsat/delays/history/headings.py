"""The headings under which operators keep their records, in English, German and Italian."""

import functools
import re
from collections.abc import Mapping, Sequence
from itertools import permutations, product

from pespsat.delays.history.published import PUBLISHERS
from pespsat.errors import InputError
from pespsat.formats.leftovers import suggestion
from pespsat.formats.units import split_heading

SIDES = ("arrival", "departure")
_TIMES = ("planned", "actual", "delay")
COLUMNS = (
    *("day", "train", "line", "towards", "station", "event", *_TIMES, "cancelled", "pass"),
    *(f"{role} {side}" for side in SIDES for role in (*_TIMES, "cancelled")),
)
"""Those that a user may name."""

# Where a table has several names of one column, the earliest counts.
_PLAIN = {
    "day": "day betriebstag operating_day operating_date operation_date service_day service_date date_of_service "
    "day_of_operation run_date train_date date verkehrstag datum tag day_no day_number data giorno",
    "train": "train fahrt_bezeichner train_number train_no train_nr train_num train_id train_name zug zugnummer zug_nr "
    "zug_id zugname trip_id trip journey_id journey fahrt_id fahrt fahrtnummer headcode service service_id "
    "service_number rid service_journey_id nr_treno numero_treno treno",
    "line": "line linien_text linie line_name linienname line_number liniennummer route_short_name route line_id "
    "route_id linien_id line_ref",
    "towards": "towards richtung destination ziel zielbahnhof final_destination headsign trip_headsign "
    "destination_name destinazione",
    "station": "station haltestellen_name station_name stop_name stop_point_name bahnhof haltestelle "
    "betriebsstelle bahnhofsname halt stop location ort place betriebspunkt bhf bf stazione "
    "station_code station_id stop_id bpuic ds100 ril100 eva tiploc stop_point_ref",
    "event": "event event_type ereignis ereignisart ereignistyp an_ab ankunft_abfahrt arr_dep arrival_departure "
    "kind art type typ activity activity_type",
    "pass": "durchfahrt_tf durchfahrt pass passing",
    "skipped": "stop_cancelled stop_canceled stop_cancellation",
    "stops": "train_stopping",
    "cancel reason": "late_canc_reason",
}
_SIDES = {
    "arrival": "arrival arr arrive arrives ankunft ankunfts an ank arrivo",
    "departure": "departure dep depart departs abfahrt abfahrts ab abf partenza",
}
_ROLES = {
    "planned": "planned plan scheduled sched schedule timetabled timetable booked aimed target due soll geplant "
    "geplante planmaessig planmaessige fahrplan laut_fahrplan programmato programmata",
    "actual": "actual act real realised realized observed recorded measured ist tatsaechlich tatsaechliche echt "
    "prognose change changed effettivo effettiva reale",
    "delay": "delay late lateness deviation verspaetung abweichung ritardo ritardo_in_minuti",
    "cancelled": "cancelled canceled is_cancelled is_canceled cancellation faellt_aus_tf faellt_aus ausfall "
    "ausgefallen zugausfall entfaellt journey_cancellation soppresso",
    "status": "prognose_status status schedule_relationship",
}
_ABBREVIATED = {
    "planned arrival": "sta pta gbtt_pta",
    "actual arrival": "ata actual_ta",
    "planned departure": "std ptd gbtt_ptd",
    "actual departure": "atd actual_td",
    "planned arrival day": "planned_date_arr",
    "actual arrival day": "real_date_arr",
    "planned departure day": "planned_date_dep",
    "actual departure day": "real_date_dep",
}
_FILLERS = re.compile(r"datetime|timestamp|time|uhrzeit|zeitpunkt|zeit|hh?mm(ss)?|local|utc")
_SHORT_UNIT = re.compile(r"(?<=.{4})(in)?mins?$|(?<=delay|etung)(in)?[ms]$")
# Columns that say nothing about times.
_HARMLESS = re.compile(
    r"betreiber.*|produktid|umlaufid|verkehrsmittel.*|zusatzfahrttf|sloid|operator|way|siding|vehicle|inplannedorder|platform|track|gleis|notes?|"
    r"remarks?|comments?|bemerkung(en)?|kommentar|weekday|wochentag|(stop)?sequence|seq|origin|id|index|unnamed0|"
    r"category|traintype|(zug)?gattung|direction|reason|cause|grund|ursache|weather|wetter|(stop|vehicle)?(lat|lon)"
)


@functools.lru_cache(4096)
def _key(heading: str) -> str:
    """Unlike `plain_key`, this keeps what is in brackets: `Arrival (planned)` is not `Arrival (actual)`."""
    spelled = split_heading(heading).name[:100].casefold().translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"}))
    return _SHORT_UNIT.sub("", _FILLERS.sub("", re.sub(r"[\W_]", "", spelled)))


def _known() -> dict[str, tuple[str, int]]:
    """For each key, its column and its rank among that column's names."""
    names = {column: words.split() for column, words in (_PLAIN | _ROLES).items()}
    for (side, sides), (role, roles) in product(_SIDES.items(), _ROLES.items()):
        pairs = product(roles.split(), sides.split())
        names[f"{role} {side}"] = ["".join(words) for pair in pairs for words in permutations(pair)]
    for column, words in (_SIDES | _ABBREVIATED).items():
        names.setdefault(column, []).extend(words.split())
    return {_key(word): (column, rank) for column, words in names.items() for rank, word in enumerate(words)}


_KNOWN = _known()


def qualifies(heading: str) -> bool:
    """Whether it could stand under another, as `planned` under `Arrival`."""
    return _KNOWN.get(_key(heading), ("", 0))[0] in (*_ROLES, *SIDES)


def is_known(heading: str) -> bool:
    return _key(heading) in _KNOWN


def heading_key(heading: str) -> str:
    """Equal for two spellings of one heading."""
    return re.sub(r"[\W_]", "", heading.casefold()) or heading.strip()


def to_column(name: str) -> str:
    """What a user calls a column, as one of `COLUMNS`. A unit may follow it, as in `delay (s)`."""
    plain = re.sub(r"\s*\(.*\)$", "", name)
    column = _KNOWN.get(_key(plain), ("", 0))[0]
    if column not in COLUMNS:
        cure = suggestion(plain, COLUMNS, f"name one of {', '.join(COLUMNS)}")
        raise InputError(f"records have no column {name[:60]!r}; {cure}")
    return column + name[len(plain) :]


def without_unit(column: str) -> str:
    return column.partition("(")[0].strip()


def recognise(row: Sequence[str], stated: Mapping[str, str]) -> list[str | None]:
    """The column of each heading: empty for one that is not needed, and None for one that is not known.

    Headings are put together from words, in any order: `Soll-Ankunft`, `arr_time_planned`. `stated` has the user's
    columns by `heading_key`. They come before a publisher's, and those before the rest. A unit may follow a column.
    """
    spelled = [heading_key(cell) for cell in row]
    given = {**_published(spelled), **stated}
    users = {without_unit(stated[key]) for key in spelled if key in stated}
    taken = {without_unit(given[key]) for key in spelled if key in given}
    entries = [None if key in given else _KNOWN.get(_key(cell)) for cell, key in zip(row, spelled, strict=True)]
    columns = taken | {entry[0] for entry in entries if entry}
    names: list[str | None] = []
    for cell, key, entry in zip(row, spelled, entries, strict=True):
        name: str | None
        if key in given:
            name = given[key]
        elif entry is None:
            name = "" if _HARMLESS.fullmatch(_key(cell)) or not cell.strip() else None
        elif entry[0] in taken or entry != min(other for other in entries if other and other[0] == entry[0]):
            name = ""
        elif (name := entry[0]) in SIDES:  # Beside `Soll-Ankunft`, a bare `Ankunft` is the actual one.
            role = "actual" if f"planned {name}" in columns else "planned"
            name = f"{role} {name}" if f"{role} {name}" not in columns else ""
        names.append("" if name and key not in stated and _is_displaced(without_unit(name), users) else name)
    return _on_the_one_side(names)


def _published(spelled: Sequence[str]) -> dict[str, str]:
    for signature, columns, unused in PUBLISHERS:
        if all(heading_key(heading) in spelled for heading in signature):
            given = dict.fromkeys(filter(None, unused.split(",")), "") | columns
            return {heading_key(heading): column for heading, column in given.items()}
    return {}


def _is_displaced(column: str, users: set[str]) -> bool:
    """A column that the user has named replaces those that would be read in its place."""
    role, _, side = column.partition(" ")
    if column in users or (role == "actual" and not users.isdisjoint(("delay", f"delay {side}"))):
        return True
    return side in SIDES and role in ("planned", "actual", "delay") and role in users


def _on_the_one_side(names: list[str | None]) -> list[str | None]:
    """Beside `planned arrival` alone, `delay` is that of the arrival; and beside `planned`, so is `actual arrival`."""
    columns = {without_unit(name) for name in names if name}
    sides = [side for side in SIDES if not columns.isdisjoint(f"{role} {side}" for role in _TIMES)]
    if len(sides) != 1 or ({"planned"} <= columns and not columns.isdisjoint(("actual", "delay"))):
        return names
    moved = {role: f"{role} {sides[0]}" for role in _TIMES if f"{role} {sides[0]}" not in columns}
    return [
        name.replace(role, moved[role], 1) if name and (role := without_unit(name)) in moved else name for name in names
    ]
