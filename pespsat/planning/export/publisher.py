"""What a feed needs and no plan says: who runs it, where and when."""

import datetime
import logging
import re
import zoneinfo

from pespsat.errors import InputError
from pespsat.formats.leftovers import listed
from pespsat.planning.gtfs.files.calendar import to_date
from pespsat.planning.gtfs.files.new_feed import Publisher

ROUTE_TYPES = {"rail": 2, "bus": 3, "tram": 0, "metro": 1, "ferry": 4}
_URL, _TIMEZONE, _MODE = "https://example.org", "UTC", "rail"
_DAYS = 365


def publisher_and_route_type(
    name: str,
    date: str | datetime.date | None,
    agency: str | None,
    agency_url: str | None,
    timezone: str | None,
    mode: str | None,
) -> tuple[Publisher, int]:
    """One notice names all the defaults that are taken."""
    timezone = timezone and str(timezone)  # That of a ZoneInfo is its name.
    if agency_url and not re.fullmatch(r"https?://[\w-]+(\.[\w-]+)+(:\d+)?([/?#][!-~]*)?", agency_url):
        raise InputError(f"the agency's address is {agency_url!r}; write it in full, as in {_URL}")
    if timezone and (zones := zoneinfo.available_timezones()) and timezone not in zones:
        raise InputError(f"the time zone {listed([timezone], zones)} is unknown; name one such as Europe/Zurich")
    if mode and mode not in ROUTE_TYPES:
        raise InputError(f"the mode {mode!r} is unknown; choose one of {', '.join(ROUTE_TYPES)}")
    year = datetime.date.today().year
    first, last = datetime.date(year, 1, 1), datetime.date(year + 1, 12, 31)
    if date:
        first = to_date(date)
        last = datetime.date.fromordinal(min(first.toordinal() + _DAYS - 1, datetime.date.max.toordinal()))
    agency = (agency or "").strip()
    defaults = {
        f"the agency {name!r} (--agency)": agency,
        f"the address {_URL} (--agency-url)": agency_url,
        f"the time zone {_TIMEZONE} (--timezone)": timezone,
        f"the mode {_MODE} (--mode)": mode,
        f"service on every day from {first} to {last} (--date)": date,
    }
    if taken := [text for text, given in defaults.items() if not given]:
        logging.getLogger(__name__).warning("by default, the feed has %s", ", ".join(taken))
    publisher = Publisher(agency or name, agency_url or _URL, timezone or _TIMEZONE, first, last)
    return publisher, ROUTE_TYPES[mode or _MODE]
