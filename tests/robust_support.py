"""Small railways whose best reserves are known."""

import numpy as np

from pespsat import Activity, Event, Instance


def one_train(trips, units_per_minute=1, drive=(10, 30), stop=(0, 0), hours=6):
    """And its timetable without any reserve. Bounds are in minutes."""
    events, activities, times = [], [], {}
    drive, stop = ([bound * units_per_minute for bound in span] for span in (drive, stop))
    for trip in range(trips):
        departure, arrival = f"d{trip}", f"a{trip}"
        events += [Event(departure, "departure", trip, 1, ">", 1), Event(arrival, "arrival", trip + 1, 1, ">", 1)]
        activities += [Activity(f"a{trip - 1}", departure, *stop, type="wait")] * (trip > 0)
        activities.append(Activity(departure, arrival, *drive, type="drive"))
        times[departure] = trip * (drive[0] + stop[0])
        times[arrival] = times[departure] + drive[0]
    period = hours * 60 * units_per_minute
    instance = Instance(period, tuple(events), tuple(activities), units_per_minute=units_per_minute, unit_stated=True)
    return instance, times


def supplements(instance, timetable):
    """Of each drive, in minutes."""
    drives = [item for item in instance.activities if item.type == "drive"]
    slacks = [(timetable[item.to_event] - timetable[item.from_event] - item.lower) % instance.period for item in drives]
    return np.array(slacks) / instance.units_per_minute


def arrival_delays(reserves, disturbances):
    """By trip, the mean over the columns of `disturbances`."""
    late, means = 0, []
    for reserve, lost in zip(reserves, disturbances, strict=True):
        late = np.maximum(late + lost - reserve, 0)
        means.append(late.mean())
    return np.array(means)


def expected_delay(reserves, steps=240):
    """Under exponential disturbances of mean 1, by numerical integration over a grid of so many steps a minute."""
    grid = np.arange(60 * steps)
    lost = np.diff(1 - np.exp(-(grid + 0.5) / steps), prepend=0)
    late, total = np.array([1.0]), 0
    for reserve in reserves:
        size, cut = 2 * len(grid), round(reserve * steps)
        late = np.fft.irfft(np.fft.rfft(late, size) * np.fft.rfft(lost, size))[: len(grid)]
        late = np.append(late[: cut + 1].sum(), late[cut + 1 :])
        total += late @ grid[: len(late)] / steps
    return total / len(reserves)
