"""A result of each public function, on the inputs of e92eda2, and which of its attributes are public."""

import contextlib
import dataclasses
import functools
import tempfile
from fractions import Fraction
from pathlib import Path

import pespsat

INPUTS = Path(__file__).resolve().parent / "e92eda2" / "inputs"
REPEATABLE = {"workers": 1, "seed": 1, "time_limit": None}
INNER = {
    "Instance": {"binding", "fleet", "numbered", "replay"},
    "Activity": {"role"},
    "Event": {"role"},
    "Simulation": {"line_of", "passengers", "propagation", "station_of", "tally"},
    **{kind: {"all_gaps", "binds"} for kind in ("Charge", "Total", "Tracks", "Windows")},
}
"""By class, attributes without an underscore that are not meant for users, and may change."""


@functools.cache
def results():
    return _of_the_solvers() | _of_slots() | _of_delays() | _of_a_feed() | _errors()


def instance_with_everything():
    """It has each kind of constraint, moduli, rows, demand and half minutes."""
    plan = pespsat.read(INPUTS / "junction")
    charge = pespsat.Charge((pespsat.Gap(None, 1, 7),), price=Fraction(1, 4), either_way=True, id="near 3:30")
    demand = (pespsat.Demand(1, 3, Fraction(15, 2)),)
    return dataclasses.replace(plan, constraints=(*plan.constraints, charge), demand=demand)


def _of_the_solvers():
    instance = instance_with_everything()
    clash = pespsat.Instance.from_activities([(1, 2, 1, 2), (2, 1, 1, 2)], 10)
    encoded = pespsat.encode(clash, objective="violations")
    solved = pespsat.solve(instance, work_limit=5, **REPEATABLE)
    ring = pespsat.read(INPUTS.parents[1] / "f803efe" / "ring.txt")
    return {
        "instance": instance,
        "solve": solved,
        "check": pespsat.check(instance, solved.timetable | {1: (solved.timetable[1] + 30) % instance.period}),
        "explain": pespsat.explain(clash, **REPEATABLE),
        "explain_plan": pespsat.explain(pespsat.read(INPUTS / "clashing"), **REPEATABLE),
        "bound": pespsat.bound(ring, method="dp", **REPEATABLE),
        "analyze": pespsat.analyze(ring, **REPEATABLE),
        "encode": encoded,
        "encode_rules": pespsat.encode(pespsat.read(INPUTS / "tiny"), encoding="direct"),
        "solve_maxsat": pespsat.solve_maxsat(encoded.formula, **REPEATABLE),
        "solve_mis": pespsat.solve_mis([["a", "b"], ["b", "c"]], **REPEATABLE),
        "sr_options": pespsat.SrOptions(max_steps=7),
    }


def _of_slots():
    day = {"timetable": INPUTS / "seconds-times.csv", "hours": "07:00-07:20", "work_limit": 1} | REPEATABLE
    return {
        "assign_slots": pespsat.assign_slots(INPUTS / "seconds", INPUTS / "seconds-requests.csv", **day),
        "capacity": pespsat.capacity(INPUTS / "seconds", ("West", "Centre"), max_added_delay=0.5, runs=32, **day),
        "capacity_with_relief": pespsat.capacity(INPUTS / "seconds", ("West", "East"), **day),
    }


def _of_delays():
    plan = pespsat.read(INPUTS / "valley")
    timetable = pespsat.read_timetable(INPUTS / "valley-times.csv", plan)
    metro = pespsat.read(INPUTS / "seconds")
    metro_times = pespsat.read_timetable(INPUTS / "seconds-times.csv", metro)
    days = {"disturbance": 0.2, "periods": 2} | REPEATABLE
    network = pespsat.read(INPUTS / "periods")
    reported = pespsat.simulate(network, pespsat.read_timetable(INPUTS / "periods.tim", network), runs=20, **days)
    with tempfile.TemporaryDirectory() as folder:  # A simulation keeps what it works out for a report.
        pespsat.write_delay_report(Path(folder, "delays.html"), reported)
    with contextlib.chdir(INPUTS):  # The path becomes its name.
        history = pespsat.history("days.csv.gz", **REPEATABLE)
    return {
        "delay": pespsat.Delay(line="S 2", station="Cole", kind="wait", period=1, values=(0, 1.5, 4), chance=0.5),
        "simulate": pespsat.simulate(plan, timetable, runs=2, **days),
        "simulate_after_a_report": reported,
        "robust": pespsat.robust(metro, metro_times, [0.05, 0.1], method="light", runs=32, work_limit=1, **days),
        "history": history,
    }


def _of_a_feed():
    feed = pespsat.read(INPUTS / "feed")
    with tempfile.TemporaryDirectory() as folder:
        coverage = pespsat.import_feed(INPUTS / "feed", Path(folder, "plan"))
    timetable = pespsat.read_timetable(INPUTS / "retimed.zip", feed)
    return {"import_feed": coverage, "compare_feed": pespsat.compare_feed(feed, timetable)}


def _errors():
    return {
        "pespsat_error": pespsat.PespsatError("install the extra"),
        "input_error": pespsat.InputError("Lines.csv, line 3: the run is empty"),
        "too_large_error": pespsat.TooLargeError("take fewer hours"),
    }


def attributes(item):
    """The public ones of an object or class."""
    fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    inner = INNER.get(getattr(item, "__name__", type(item).__name__), ())
    return sorted({name for name in (*dir(item), *fields) if not name.startswith("_") and name not in inner})
