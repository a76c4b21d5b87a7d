"""Objects of NumPy, pandas and the standard library give what plain values give, or a refusal with a cure."""

import datetime
import io
import json
import zipfile
import zoneinfo
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pespsat
from pespsat import Activity, Charge, Delay, Event, Gap, InputError, Instance, Round, Total, Tracks, Windows

from support import ROOT

pytestmark = pytest.mark.usefixtures("in_tmp_path")

INPUTS = ROOT / "tests/release/e92eda2/inputs"
ONCE = {"workers": 1, "work_limit": 1}
FEW_DAYS = {"workers": 1, "runs": 8, "periods": 2}
RING = Instance.from_activities([(1, 2, 1, 3, 1.5), (2, 3, 1, 4, 1), (3, 1, 0, 4, 0.1)], 5)
FRAME = pd.DataFrame([item[:4] for item in RING.activities], columns=Activity._fields[:4]).assign(weight=[1.5, 1, 0.1])
TIMES = {1: 0, 2: 1, 3: 3}


@pytest.fixture(scope="module")
def valley():
    instance = pespsat.read(INPUTS / "valley")
    return instance, pespsat.read_timetable(INPUTS / "valley.tim", instance)


def figures(result):
    return json.dumps({key: value for key, value in result.to_dict().items() if key != "seconds"})


def test_a_series_is_a_timetable_and_a_start():
    instance = Instance.from_activities([("a", "b", 1, 3), ("b", "a", 1, 4)], period=5)
    times = pd.Series(pespsat.solve(instance, **ONCE).timetable)
    assert pespsat.check(instance, times).value == pespsat.solve(instance, start=times, **ONCE).value == 3


@pytest.mark.parametrize(
    "timetable",
    [
        pd.Series(TIMES, dtype=float),
        pd.Series(TIMES, dtype="Int64"),
        pd.Series(TIMES).to_frame(),
        list(TIMES.items()),
        {np.int64(event): Decimal(time) for event, time in TIMES.items()},
    ],
)
def test_forms_of_a_timetable(timetable):
    assert repr(pespsat.check(RING, timetable).timetable) == repr(TIMES)


@pytest.mark.parametrize("name", ["t.tim", "t.csv"])
def test_a_series_is_written(valley, name):
    instance, times = valley
    pespsat.write_timetable(Path(name), instance, pd.Series(times), source=INPUTS / "valley")
    assert pespsat.read_timetable(name, instance) == times


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instance.from_activities(FRAME.values, np.int64(5)),
        lambda: Instance.from_activities(FRAME.itertuples(index=False), Decimal(5)),
        lambda: Instance.from_activities(FRAME.to_dict("records"), 5.0, np.arange(1, 4)),
        lambda: Instance.from_arrays(*(FRAME[name].astype("float32") for name in FRAME), period=5),
        lambda: Instance.from_arrays(*(FRAME.convert_dtypes()[name] for name in FRAME), period=5),
        lambda: Instance(5, (Event(np.int32(event), np.nan, pd.NA) for event in TIMES), FRAME.values),
    ],
)
def test_forms_of_an_instance(make):
    instance = make()
    assert repr((instance.period, instance.events, instance.activities)) == repr((5, RING.events, RING.activities))


def test_constraints_of_lists_and_numpy_numbers():
    def constraints(number, listed):
        there, back = Gap(number(1), 2, number(1), number(3), listed([0])), Gap(2, 1, number(1))
        return listed(
            [
                Windows(listed([listed([there])]), id="window"),
                Tracks(listed([there]), number(1), number(1), id="track"),
                Total(listed([Round(listed([there, back]), number(5))]), number(3), number(1), id="fleet"),
                Charge(listed([there]), number(2), id="charge"),
            ]
        )

    plain = replace(RING, constraints=constraints(int, tuple), moduli={1: 5})
    for number, listed in ((np.int64, list), (np.float32, list), (Decimal, tuple)):
        given = replace(RING, constraints=iter(constraints(number, listed)), moduli=pd.Series({1: number(5)}))
        assert given == plain
        assert figures(pespsat.check(given, TIMES)) == figures(pespsat.check(plain, TIMES))
    assert replace(RING, constraints=[Charge(iter([Gap(1, 2, 1)]), 1, id=9)]).constraints[0].gaps == (Gap(1, 2, 1),)


@pytest.mark.parametrize("hard", [1, np.array([1]), pd.Series([1.0], index=[7])])
def test_forms_of_hard(hard):
    clash = Instance.from_activities([(1, 2, 1, 1), (1, 2, 2, 2), (1, 2, 2, 2)], 5)
    result = pespsat.solve(clash, objective="violations", hard=hard, time_limit=datetime.timedelta(minutes=9))
    assert result.violated == [2, 3]


def test_numbers_and_delays_of_a_simulation(valley):
    instance, times = valley
    plain = [Delay(line="IC 1", train=1, values=(1, 2.5)), Delay(mean=0.1, chance=0.5)]
    given = [
        Delay(np.str_("IC 1"), train=np.float64(1), values=np.array([1, 2.5]), mean=np.nan),
        Delay(mean=np.float32(0.1), chance=Fraction(1, 2)),
    ]
    options = {"max_wait": datetime.timedelta(minutes=2), "punctual": Decimal(1), "seed": np.uint32(0)}
    assert figures(pespsat.simulate(instance, pd.Series(times), delays=iter(given), **options, **FEW_DAYS)) == figures(
        pespsat.simulate(instance, times, delays=plain, max_wait=2, punctual=1, **FEW_DAYS)
    )


def test_budgets_and_a_simulator_that_gives_a_series(valley):
    def spend(budget, form):
        def simulator(timetable):
            return form({event: time / 10 for event, time in timetable.items()})

        return figures(pespsat.robust(*valley, budget, simulator=simulator, time_limit=None, **ONCE))

    assert spend(np.array([0.05], np.float32), pd.Series) == spend(Decimal("0.05"), dict)


def test_stations_lines_and_types(valley):
    instance, times = valley
    stations, lines = pd.Series(["Aden", "Cole"], index=[5, 7]), ["IC 1", "S 2"]
    pespsat.plot(instance, times, "plain.svg", lines=lines, corridor="Aden,Cole")
    pespsat.plot(instance, pd.Series(times), "given.svg", lines=np.array(lines), corridor=stations)
    assert Path("given.svg").read_bytes() == Path("plain.svg").read_bytes()
    options = {"timetable": times, "hours": "7-8", **ONCE}
    assert figures(pespsat.capacity(instance, stations, type=pd.Series({"light": 1}), **options)) == figures(
        pespsat.capacity(instance, "Aden,Cole", type="light", **options)
    )


def test_a_period_a_date_and_a_time_zone(valley):
    assert pespsat.read(INPUTS / "feed", np.int64(60)) == pespsat.read(INPUTS / "feed", 60)
    zone, date = zoneinfo.ZoneInfo("Europe/Zurich"), pd.Timestamp("2025-03-05")
    pespsat.write_day("day.zip", *valley, hours="7-8", date=date, timezone=zone)
    with zipfile.ZipFile("day.zip") as feed:
        assert b"Europe/Zurich" in feed.read("agency.txt")


def test_cliques_and_weights():
    weights = pd.Series({1: Decimal(1), 2: np.float32(5), 3: Fraction(1)})
    assert repr(pespsat.solve_mis(np.array([[1, 2], [2, 3]]), weights=weights, **ONCE).vertices) == "(2,)"


def test_forms_of_a_model():
    encoded = pespsat.encode(RING)
    answer = pespsat.solve_maxsat(encoded, workers=1)
    assert encoded.decode(answer) == encoded.decode(iter(answer.model)) == encoded.decode(answer.model)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pespsat.check(RING, pd.Series(TIMES).reset_index()), "has 2 columns; give frame.set_index"),
        (lambda: pespsat.check(RING, pd.Series([0, 1, 3, 4], [1, 2, 3, 3])), "3 comes more than once"),
        (lambda: pespsat.check(RING, pd.Series([0, 1, None], [1, 2, 3])), "event 3 is nan"),
        (lambda: pespsat.check(RING, np.array([0, 1, 3])), "give a dict or Series by event id"),
        (lambda: pespsat.check(RING, json.loads(json.dumps(TIMES))), "the text '1' for event 1"),
        (lambda: pespsat.check(RING, dict.fromkeys(TIMES, np.timedelta64(1, "ns"))), "give a finite number"),
        (lambda: pespsat.solve(RING, objective="violations", hard=FRAME.weight > 1), "no mask"),
        (lambda: Instance.from_activities(FRAME, 5), "from_arrays"),
        (lambda: Instance.from_activities(FRAME.itertuples(), 5), "index=False"),
        (lambda: Instance.from_activities([(np.nan, 2, 1, 3)], 5), "as from an empty cell"),
        (lambda: Instance.from_activities([([1], 2, 1, 3)], 5), "give a number, a text or a tuple"),
        (lambda: Instance.from_networkx(FRAME, 5), "give a DiGraph"),
        (lambda: replace(RING, units_per_minute=0), "at least 1"),
        (lambda: replace(RING, constraints=[Charge([Gap(1, 2, 1.5)], 1, id=9)]), "give a whole number"),
        (lambda: pespsat.solve_mis(1 - np.eye(3)), "adjacency matrix"),
        (lambda: pespsat.read(FRAME), "to_csv"),
        (lambda: pespsat.read(io.StringIO("1;1;2;1;3;1")), "goes by its path"),
        (lambda: pespsat.write("folder", RING), "takes an Instance"),
        (lambda: pespsat.write_timetable(io.StringIO(), RING, TIMES), "goes by its path"),
        (lambda: pespsat.plot(RING, TIMES, io.BytesIO()), "goes by its path"),
        (lambda: pespsat.write_delays("d.csv", FRAME), "a list of pespsat.Delay"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
