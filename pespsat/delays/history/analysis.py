"""The stages from records to findings. Only this module and those below it need the extra `history`."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from pespsat.clock import SECONDS
from pespsat.delays.history.cleaning import remove_outliers
from pespsat.delays.history.correlation import Floats, correlation
from pespsat.delays.history.days import Days, groups
from pespsat.delays.history.effects import Effects
from pespsat.delays.history.findings import History, LineSplit, RecordedCall, Transmission
from pespsat.delays.history.links import FEWEST_DAYS, Dependency, DependencySearch
from pespsat.delays.history.primary import learn_primary
from pespsat.delays.history.reading import EventKind
from pespsat.delays.history.seasons import FEWEST_TRAINS, Seasons
from pespsat.delays.history.split import Split, split
from pespsat.delays.history.steps import Steps, find_steps
from pespsat.errors import InputError
from pespsat.formats.leftovers import notify

_MANY_OUTLIERS = 0.02
_ENOUGH_DAYS = 60


def analyse(
    found: History,
    days: Days,
    *,
    window: float,
    outlier: float,
    false_share: float,
    seed: int,
    workers: int,
    announce: Callable[[str], object],
) -> Iterator[History]:
    """Yields more after each stage. `announce` is called often, and may raise to end the work."""
    found = _cleaned(found, days, outlier)
    yield found
    with threadpool_limits(1):  # The matrices are small.
        steps = find_steps(days)
        seasons = Seasons(days, steps)
        search = DependencySearch(days, steps, seasons, 60 * window)
        links = search.links(false_share, lambda done: announce(f"testing pairs of trains: {10 * int(10 * done)} %"))
    _tell_limits(found, days, seasons, search)
    rules = _rules(days, steps, links, None) if search.could_test else None
    found = replace(found, pairs_tested=search.tests, rules=rules, levels=seasons.decomposition())
    yield found
    with threadpool_limits(workers):
        announce("learning the primary delays")
        primary = learn_primary(days, steps, links)
        found = replace(found, delays=primary.delays)
        yield found
        if search.could_test:
            announce("splitting the delays")
            effects = Effects(steps, seasons, links, seed)
            found = _with_split(found, days, split(days, steps, effects, primary.supplements))
            yield found
            found = replace(found, rules=_rules(days, steps, links, effects.by_link()))
    yield replace(found, status="complete")


def _cleaned(found: History, days: Days, outlier: float) -> History:
    outliers = remove_outliers(days, 60 * outlier)
    if np.all(np.isnan(days.delays)):
        cause = f"has no actual time within {outlier:g} minutes of the planned one; check the columns and their dates"
        raise InputError.at(found.name, None, cause)
    if outliers > _MANY_OUTLIERS * days.records:
        cause = f"{outliers / days.records:.0%} of the records are set aside as outliers; see --outlier"
        notify(found.name, None, cause)
    arrivals = days.delays[np.isin(days.kinds, (EventKind.ARRIVAL, EventKind.CALL))]
    arrivals = arrivals[~np.isnan(arrivals)]
    return replace(
        found,
        records=days.records,
        days=len(days.numbers),
        trains=len(np.unique(days.codes["train"])),
        cancelled=days.cancelled,
        gaps=days.gaps,
        outliers=outliers,
        mean_delay=float(np.maximum(arrivals, 0).mean(dtype=np.float64)) / 60 if len(arrivals) else None,
    )


def _tell_limits(found: History, days: Days, seasons: Seasons, search: DependencySearch) -> None:
    counts = np.sum(~np.isnan(days.delays), axis=1)
    if not search.could_test:
        cause = f"no train ran at the same times on {FEWEST_DAYS} days, which rules need; all delay counts as primary"
        notify(found.name, None, cause)
    elif (rare := counts[counts < FEWEST_DAYS].sum() / counts.sum()) > 0.05:
        cause = f"{rare:.0%} of the records are of times kept on fewer than {FEWEST_DAYS} days, and are in no rule"
        notify(found.name, None, cause)
    if search.could_test and len(days.numbers) < _ENOUGH_DAYS:
        cause = f"with fewer than {_ENOUGH_DAYS} days many rules stay unseen, so the secondary share is too low"
        notify(found.name, None, cause)
    if search.could_test and not seasons.has_levels:
        cause = f"with fewer than {FEWEST_TRAINS} trains a bad day cannot be told from a rule; add other trains"
        notify(found.name, None, cause)


def _rules(days: Days, steps: Steps, links: Sequence[Dependency], seconds: Floats | None) -> tuple[Transmission, ...]:
    """One for each two trains at a station, with the figures of their strongest link."""
    trains, stations = days.codes["train"], days.codes["station"]
    meetings: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    for number, link in enumerate(links):
        meetings[trains[link.source], trains[link.event], stations[link.source]].append(number)
    rules = []
    for numbers in meetings.values():
        source, event, p_value, response = min((links[number] for number in numbers), key=lambda link: link.p_value)
        both = ~np.isnan(steps.delays[source] + steps.gains[event])
        pair = correlation(steps.delays[source, both].astype(np.float64), steps.gains[event, both].astype(np.float64))
        minutes = None if seconds is None else float(seconds[numbers].sum() / 60 / len(days.numbers))
        calls = (_call(days, source), _call(days, event))
        station = days.name("station", source)
        rules.append(Transmission(station, *calls, int(both.sum()), *pair, p_value, response.buffer / 60, minutes))
    return tuple(sorted(rules, key=lambda rule: (-(rule.minutes_per_day or 0), rule.p_value)))


def _call(days: Days, event: int) -> RecordedCall:
    kind = EventKind(days.kinds[event])
    train, line, towards = (days.name(column, event) for column in ("train", "line", "towards"))
    return RecordedCall(
        train,
        line,
        towards,
        "" if kind == EventKind.CALL else kind.name.lower(),
        SECONDS.time_of_day(int(days.planned[event])),
    )


def _with_split(found: History, days: Days, parts: Split) -> History:
    column = "line" if any(days.names["line"]) else "train"
    counts = np.sum(~np.isnan(days.delays), axis=1)
    lines = []
    for events in groups(days.codes[column]):
        if count := int(counts[events].sum()):
            total, secondary = (float(part[events].sum()) / 60 / count for part in (parts.total, parts.secondary))
            lines.append(LineSplit(days.name(column, events[0]), count, total - secondary, secondary))
    total = float(parts.total.sum()) or 1
    return replace(
        found,
        secondary_share=float(parts.secondary.sum()) / total,
        secondary_share_alone=float(parts.beyond_alone.sum()) / total,
        lines=tuple(lines),
    )
