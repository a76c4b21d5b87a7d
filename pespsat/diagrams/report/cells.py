"""Lines, trains and stations as the report's tables show them."""

from collections.abc import Iterable

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.report.markup import Html, joined, spaced, tag
from pespsat.instance import Event


def badge(service: DrawnPeriod, line: int) -> Html:
    return tag("span", service.line_names[line], class_=f"badge line-{line}")


def station(service: DrawnPeriod, event: Event) -> str:
    return "" if event.stop is None else service.short_names[service.station_number[event.stop]]


def train(service: DrawnPeriod, event: Event, time: str, *, arriving: bool = False) -> Html:
    """With where it goes, or where it comes from."""
    if event.stop is None:
        return joined([tag("time", time), f" event {event.id}"])
    train = service.train_of(event)
    if train and arriving and not train.is_ring:
        way = f"from {service.short_names[train.stations[0]]}"
    else:
        way = service.direction_name(train) if train else ""
    return spaced([tag("time", time), badge(service, service.line_number[event.line]), tag("small", way)])


def lines_of(service: DrawnPeriod, events: Iterable[Event]) -> str | None:
    """For the line filter."""
    return " ".join(str(service.line_number[event.line]) for event in events if event.stop is not None) or None


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"
