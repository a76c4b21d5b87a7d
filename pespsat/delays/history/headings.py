"""The headings under which operators keep their records, in English and German."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations, product

from pespsat.formats.header import Layout
from pespsat.formats.units import Heading, split_heading

SIDES = ("arrival", "departure")

# Where a table has several names of one column, the earliest counts.
_PLAIN = {
    "day": "day betriebstag operating_day operating_date operation_date service_day service_date date_of_service "
    "day_of_operation run_date train_date date verkehrstag datum tag day_no day_number",
    "train": "train fahrt_bezeichner train_number train_no train_nr train_num train_id train_name zug zugnummer zug_nr "
    "zug_id zugname trip_id trip journey_id journey fahrt_id fahrt fahrtnummer headcode service service_id "
    "service_number rid",
    "line": "line linien_text linie line_name linienname line_number liniennummer route_short_name route line_id "
    "route_id linien_id",
    "towards": "towards richtung destination ziel zielbahnhof final_destination headsign trip_headsign",
    "station": "station haltestellen_name station_name stop_name bahnhof haltestelle betriebsstelle bahnhofsname halt "
    "stop location ort place betriebspunkt bhf bf station_code station_id stop_id bpuic ds100 ril100 eva tiploc",
    "event": "event event_type ereignis ereignisart ereignistyp an_ab ankunft_abfahrt arr_dep arrival_departure "
    "kind art type typ activity",
    "pass": "durchfahrt_tf durchfahrt pass passing",
}
_SIDES = {
    "arrival": "arrival arr arrive arrives ankunft ankunfts an ank",
    "departure": "departure dep depart departs abfahrt abfahrts ab abf",
}
_ROLES = {
    "planned": "planned plan scheduled sched schedule timetabled timetable booked aimed target due soll geplant "
    "geplante planmaessig planmaessige fahrplan laut_fahrplan",
    "actual": "actual act real realised realized observed recorded measured ist tatsaechlich tatsaechliche echt "
    "prognose change changed",
    "delay": "delay late lateness deviation verspaetung abweichung",
    "cancelled": "cancelled canceled is_cancelled is_canceled cancellation faellt_aus_tf faellt_aus ausfall "
    "ausgefallen zugausfall entfaellt",
    "status": "prognose_status status",
}
_ABBREVIATED = {
    "planned arrival": "sta pta gbtt_pta",
    "actual arrival": "ata actual_ta",
    "planned departure": "std ptd gbtt_ptd",
    "actual departure": "atd actual_td",
}
_FILLERS = re.compile(r"datetime|timestamp|time|uhrzeit|zeitpunkt|zeit|hh?mm(ss)?|local|utc")
_SHORT_UNIT = re.compile(r"(?<=.{4})(in)?mins?$|(?<=delay|etung)(in)?[ms]$")
# Columns that say nothing about times.
_HARMLESS = re.compile(
    r"betreiber.*|produktid|umlaufid|verkehrsmittel.*|zusatzfahrttf|sloid|operator|platform|track|gleis|notes?|"
    r"remarks?|comments?|bemerkung(en)?|kommentar|weekday|wochentag|(stop)?sequence|seq|origin|id|index|unnamed0|"
    r"category|traintype|(zug)?gattung|direction|reason|cause|grund|ursache|weather|wetter"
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


@dataclass(frozen=True)
class RecordsLayout(Layout):
    """Headings are put together from words, in any order: `Soll-Ankunft`, `arr_time_planned`."""

    quiet: bool = False
    """For the later pieces of a file, whose unknown columns have been named already."""

    def heading(self, cell: str) -> Heading:
        """Other words in brackets are part of the name."""
        return split_heading(cell)._replace(remark="")

    def recognise(self, row: Sequence[str]) -> list[str | None]:
        keys = [_key(cell) for cell in row]
        found = [_KNOWN.get(key) for key in keys]
        columns = {entry[0] for entry in found if entry}
        names: list[str | None] = []
        for place, (key, entry) in enumerate(zip(keys, found, strict=True)):
            if entry and entry == min(other for other in found if other and other[0] == entry[0]):
                name = entry[0]
                if name in SIDES:  # Beside `Soll-Ankunft`, a bare `Ankunft` is the actual one.
                    role = "actual" if f"planned {name}" in columns else "planned"
                    name = f"{role} {name}" if f"{role} {name}" not in columns else f"unused {place}"
                names.append(name)
            else:
                names.append(f"unused {place}" if entry or self.quiet or _HARMLESS.fullmatch(key) else None)
        return names


def layout(quiet: bool = False) -> RecordsLayout:
    sided = [f"{role} {side}" for side in SIDES for role in ("planned", "actual")]
    columns = dict.fromkeys([*_PLAIN, *_ROLES, *sided], "")
    return RecordsLayout("a table of records", columns, ("train", "station"), ragged=True, quiet=quiet)
