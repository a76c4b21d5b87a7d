"""Small periodic feeds, made from a few lines."""

import random
from typing import NamedTuple

from feed_file_support import CALLS, FEED, zipped

DATE = "2025-03-05"


class Line(NamedTuple):
    """`stops` are letters, `run` minutes apart. `starts` are minutes of the day. It `stands` at both ends."""

    route: str
    stops: str
    starts: range | list
    run: float = 10
    blocks: dict | None = None
    type: int = 3
    stands: tuple = (0, 0)


def hourly(minute, every=60):
    return range(6 * 60 + minute, 20 * 60, every)


def clock(minutes):
    time = round(60 * minutes)
    return f"{time // 3600}:{time // 60 % 60:02}:{time % 60:02}"


def town(lines, transfers="", name="town.zip", names=None):
    """A trip's id is its route, its first stop and its start, as in 1-A-365."""
    trips, calls = "route_id,service_id,trip_id,block_id\n", CALLS
    for line in lines:
        for start in line.starts:
            trip = f"{line.route}-{line.stops[0]}-{start}"
            trips += f"r{line.route},all,{trip},{(line.blocks or {}).get(start, '')}\n"
            for index, stop in enumerate(line.stops):
                minute = start + index * line.run
                came, left = (
                    minute - line.stands[0] * (index == 0),
                    minute + line.stands[1] * (index == len(line.stops) - 1),
                )
                calls += f"{trip},{clock(came)},{clock(left)},{stop},{index}\n"
    stops = sorted({stop for line in lines for stop in line.stops})
    header = (
        "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id,to_route_id,from_trip_id,to_trip_id\n"
    )
    files = {
        "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n"
        + "".join(
            f"{stop},{(names or {}).get(stop, stop + 'ton')},{52 + (ord(stop) - 65) / 200},1\n" for stop in stops
        ),
        "routes.txt": "route_id,agency_id,route_short_name,route_type\n"
        + "".join(dict.fromkeys(f"r{line.route},1,{line.route},{line.type}\n" for line in lines)),
        "trips.txt": trips,
        "stop_times.txt": calls,
        "transfers.txt": header + transfers if transfers else None,
    }
    return zipped(name, FEED | files)


def missed_connection(**options):
    """Line 1 reaches X at :20, and line 2 leaves there at :15."""
    return town([Line("1", "ABX", hourly(0)), Line("2", "XCD", hourly(15))], **options)


def random_town(seed):
    """With shared stretches, rings, seconds, extra trips, blocks, and each kind of transfer."""
    rng, lines, trips = random.Random(seed), [], []
    for route in "1234":
        stops, every = "".join(rng.sample("ABCDEF", rng.randint(2, 4))), rng.choice((20, 30, 60))
        kind, run = rng.choice((2, 3)), rng.choice((4, 6, 7.5))
        ways = [stops + stops[0]] if rng.random() < 0.2 else [stops, stops[::-1]][: rng.randint(1, 2)]
        starts = [range(480 + rng.randrange(every), 840, every) for _ in ways]
        blocks = [{}, {}]
        if len(ways) == 2 and rng.random() < 0.5:
            back = next(start for start in starts[1] if start >= starts[0][0] + run * (len(stops) - 1))
            blocks = [{starts[0][0]: route}, {back: route}]
        lines += [Line(route, *own, run, block, kind) for *own, block in zip(ways, starts, blocks, strict=False)]
        trips += [(f"{route}-{ways[0][0]}-{start}", ways[0]) for start in starts[0][:3]]
        if (extra := rng.randrange(480, 840)) not in starts[0]:
            lines.append(Line(route, ways[0], [extra], run + 1, None, kind))
    served = sorted({stop for line in lines for stop in line.stops})
    timed, slow, far = (rng.choice(served) for _ in range(3))
    transfers = f"{timed},{timed},1,,r1,r2,,\n{slow},{slow},2,300,,,,\n{slow},{far},2,420,,,,\n"
    (one, stops), (other, other_stops) = rng.sample(trips, 2)
    return town(lines, transfers + f"{stops[-1]},{other_stops[0]},{rng.choice((1, 2, 4))},60,,,{one},{other}\n")
