"""A day of freight trains on a grid. The requests are cut from a plan without conflicts, so all of them fit."""

import itertools
import random
from pathlib import Path

from pespsat.formats.table_writer import write_table

_DAY = 1440
_SINGLE_SHARE, _TRACK_SHARE = 0.2, 0.57
_MOST_WAIT, _LONGEST_WAY = 12, 20
_TRIES_PER_TRAIN = 200

Place = tuple[int, int]


def plant_freight(folder: Path, columns: int, rows: int, trains: int, seed: int = 0) -> None:
    """Writes Tracks.csv and Requests.csv; with fewer trains only if the grid is full."""
    rng = random.Random(seed)
    places = list(itertools.product(range(columns), range(rows)))
    pairs = [((x, y), (x + 1, y)) for x, y in places if x + 1 < columns]
    pairs += [((x, y), (x, y + 1)) for x, y in places if y + 1 < rows and (not x or rng.random() < _TRACK_SHARE)]
    tracks = {pair: (rng.randint(6, 14), rng.random() < _SINGLE_SHARE, rng.randint(4, 7)) for pair in pairs}
    ways = tracks | {(second, first): track for (first, second), track in tracks.items()}
    barred = dict.fromkeys(ways, 0)
    """For each direction, a bit for each minute in which no train may enter."""

    def times_along(route: list[Place], time: int) -> list[int] | None:
        """The departures, and the arrival at the end."""
        times = []
        for way in itertools.pairwise(route):
            free = ~barred[way] >> time
            if (wait := (free & -free).bit_length() - 1) > _MOST_WAIT:
                return None
            times.append(time + wait)
            time += wait + ways[way][0]
        return [*times, time]

    def bar(way: tuple[Place, Place], time: int, reach: int) -> None:
        barred[way] |= ((1 << 2 * reach - 1) - 1) << time >> reach - 1

    requests: list[tuple[str, ...]] = []
    for _ in range(_TRIES_PER_TRAIN * trains):
        route = _route(rng.choice(places), ways, rng)
        if len(route) > 2 and (times := times_along(route, rng.randrange(30, _DAY - 90))):
            for (tail, head), time in zip(itertools.pairwise(route), times, strict=False):
                run, is_single, headway = ways[tail, head]
                bar((tail, head), time, headway)
                if is_single:
                    bar((head, tail), time, run + 1)
            window = times[0] - rng.randint(0, 15), times[0] + rng.randint(0, 15), times[-1] + rng.randint(0, 10)
            clocks = (f"{time // 60}:{time % 60:02}" for time in window)
            requests.append((_name(route[0]), _name(route[-1]), *clocks))
            if len(requests) == trains:
                break
    rng.shuffle(requests)
    track_rows = [
        (_name(first), _name(second), run, "single" if is_single else "double", headway)
        for (first, second), (run, is_single, headway) in tracks.items()
    ]
    write_table(folder / "Tracks.csv", "Tracks", ["from", "to", "run", "track", "headway"], track_rows, True)
    header = ["train", "origin", "destination", "earliest", "latest", "arrive_by"]
    request_rows = [(f"G {number}", *request) for number, request in enumerate(requests, 1)]
    write_table(folder / "Requests.csv", "Requests", header, request_rows, True)


def _name(place: Place) -> str:
    return "Yard {}-{}".format(*place)


def _route(origin: Place, ways: dict[tuple[Place, Place], tuple[int, bool, int]], rng: random.Random) -> list[Place]:
    """Towards one corner of the grid, by the quicker of the two tracks that lead there."""
    across, down = rng.choice((-1, 1)), rng.choice((-1, 1))
    route = [origin]
    for _ in range(rng.randint(2, _LONGEST_WAY)):
        x, y = here = route[-1]
        if onward := [there for there in ((x + across, y), (x, y + down)) if (here, there) in ways]:
            route.append(min(onward, key=lambda there: ways[here, there][0] * rng.uniform(1, 2)))
    return route
