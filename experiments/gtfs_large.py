"""The time and memory that `build` needs for a generated feed of national size.

Lines wander over a grid of stops, hourly or half-hourly from 05:00 to 23:00, and a tenth of the trips are out of step.
"""

import argparse
import itertools
import json
import os
import random
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

SEED, DATE = 0, "2026-03-18"
STOP_TIMES = 20_000_000
STOP_TIMES_PER_STOP = 400
SERVICES = {"weekdays": "1,1,1,1,1,0,0", "saturdays": "0,0,0,0,0,1,0", "sundays": "0,0,0,0,0,0,1"}
FIRST_HOUR, LAST_HOUR = 5, 23
OUT_OF_STEP = 0.1


def lines(generator, side):
    """The stops of each line, its running times in minutes, and its interval."""
    while True:
        x, y, stops = generator.randrange(side), generator.randrange(side), []
        across, down = generator.choice((-1, 1)), generator.choice((-1, 1))
        for _ in range(generator.randint(12, 40)):
            stops.append(y % side * side + x % side)
            x, y = (x + across, y) if generator.random() < 0.5 else (x, y + down)
        yield stops, [generator.randint(1, 4) for _ in stops[1:]], generator.choice((30, 60))


def trips(generator, side, services):
    """The route, service, direction, stops and minutes of each."""
    for route, (stops, runs, every) in enumerate(lines(generator, side)):
        for direction, step in enumerate((1, -1)):
            first = 60 * FIRST_HOUR + generator.randrange(every)
            for service, start in itertools.product(services, range(first, 60 * LAST_HOUR, every)):
                late = generator.randint(1, 9) if generator.random() < OUT_OF_STEP else 0
                yield route, service, direction, stops[::step], itertools.accumulate(runs[::step], initial=start + late)


def write_feed(path, stop_times, services, quoted):
    side = max(41, round((stop_times / STOP_TIMES_PER_STOP) ** 0.5))
    clock = [f"{minute // 60:02}:{minute % 60:02}:00" for minute in range(60 * 30)]
    row = '"{}","{}","{}","{}","{}","0","0"\n' if quoted else "{},{},{},{},{},0,0\n"
    listed, written = [], 0
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("stop_times.txt", "w", force_zip64=True) as file:
            file.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n")
            for route, service, direction, stops, minutes in trips(random.Random(SEED), side, services):
                trip = f"{route}.{service}.{len(listed)}"
                listed.append(f"{route},{service},{trip},{direction}\n")
                calls = enumerate(zip(stops, map(clock.__getitem__, minutes), strict=True))
                file.write("".join(row.format(trip, at, at, stop, number) for number, (stop, at) in calls).encode())
                if (written := written + len(stops)) >= stop_times:
                    break
        places = (f"{n},Stop {n},{47 + n // side / 100:.2f},{8 + n % side / 70:.3f}\n" for n in range(side * side))
        tables = {
            "agency": ["agency_name,agency_url,agency_timezone\n", "Grid,https://example.org,Europe/Berlin\n"],
            "stops": ["stop_id,stop_name,stop_lat,stop_lon\n", *places],
            "routes": ["route_id,route_short_name,route_type\n", *(f"{n},B{n},3\n" for n in range(route + 1))],
            "trips": ["route_id,service_id,trip_id,direction_id\n", *listed],
            "calendar": [
                "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n",
                *(f"{service},{SERVICES[service]},20260101,20261231\n" for service in services),
            ],
        }
        for name, rows in tables.items():
            archive.writestr(f"{name}.txt", "".join(rows))


def measured(*words):
    started = time.monotonic()
    with subprocess.Popen([sys.executable, "-m", "pespsat", *words, "--json"], stdout=subprocess.PIPE) as process:
        answer = json.loads(process.stdout.read())
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"build failed: {answer}")
    return time.monotonic() - started, usage.ru_maxrss * 1024 / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stop-times", type=int, default=STOP_TIMES, metavar="N")
    parser.add_argument("--one-day", action="store_true", help="all trips run on the date, not a third of them")
    parser.add_argument("--quoted", action="store_true", help="put each cell of stop_times.txt in quotes")
    parser.add_argument(
        "--feed", type=Path, metavar="ZIP", help="only write the feed there; or measure it, if it exists"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        feed = arguments.feed or Path(scratch, "feed.zip")
        if not feed.exists():
            write_feed(feed, arguments.stop_times, list(SERVICES)[: 1 if arguments.one_day else 3], arguments.quoted)
            if arguments.feed:
                return
        seconds, gigabytes = measured("build", feed, "--date", DATE, "-o", Path(scratch, "plan"))
    print(f"{seconds:.0f} s, {gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
