"""Signal blocks, single track that both directions share, and headways in the occupancy."""

from fractions import Fraction
from itertools import pairwise, permutations
from random import Random

import pytest
from case_support import command, write

import pespsat

pytestmark = pytest.mark.usefixtures("in_tmp_path")

QUICK = {"workers": 1, "work_limit": 2, "time_limit": None}
RELEASE = Fraction(24, 60)


@pytest.mark.parametrize(
    ("start", "end", "assigned"), [("9:12", "9:17", 2), ("9:10:24", "9:15:24", 2), ("9:10:18", "", 1)]
)
def test_a_fast_train_enters_as_soon_as_the_track_is_released(start, end, assigned):
    header = "train;origin;destination;earliest;latest;arrive_by;type"
    write(
        {
            "net/Trains.csv": "type;speed\nslow;60\nfast;120\n",
            "net/Tracks.csv": "from;to;track;km;blocks\nA;B;double;10;1\n",
            "Requests.csv": f"{header}\nS;A;B;9:00;9:00;9:10;slow\nF;A;B;{start};{start};{end};fast\n",
        }
    )
    found = pespsat.assign_slots("net", "Requests.csv", **QUICK)
    assert len(found.slots) == assigned


def test_a_train_holds_its_block_while_it_starts_and_stops():
    """It runs for 9.1 min. Its tail is clear and the route released 1 min later, and the next needs 0.6 to brake."""
    write(
        {
            "net/Trains.csv": "type;speed;acceleration;braking;length\nheavy;80;0.15;0.35;700\n",
            "net/Tracks.csv": "from;to;track;km;speed;blocks\nA;B;double;9.5;80;1\n",
        }
    )
    found = pespsat.capacity("net", "A,B", hours="7-8", shorten=True, **QUICK)
    assert (found.slots, found.status) == (6, "optimal")
    for ahead, behind in pairwise(found.assignment.slots):
        assert behind.calls[0].departure - ahead.calls[1].arrival >= 10 + 6


def test_a_slot_keeps_out_of_the_block_of_a_planned_train():
    lines = "line;direction;station;run;departure\nS;>;A;;0\nS;>;B;10;\n"
    write({"plan/Lines.csv": lines, "plan/Tracks.csv": "from;to;km;speed;blocks\nA;B;10;60;2\n"})
    request = {"train": "G", "origin": "A", "destination": "B", "earliest": "9:00", "latest": "9:30"}
    found = pespsat.assign_slots("plan", [request], **QUICK)
    assert found.railway.clock(found.slots[0].calls[0].departure) == "9:05:24"


@pytest.mark.parametrize("seed", range(8))
def test_two_trains_are_never_in_one_block(seed):
    """Judged block by block, from the lengths and speeds."""
    rng = Random(seed)
    km, blocks, speeds = rng.randint(3, 12), rng.randint(1, 5), {"slow": 50, "fast": rng.choice([70, 140])}
    trains = "".join(f"{name};{speed};500\n" for name, speed in speeds.items())
    write(
        {"net/Trains.csv": f"type;speed;length\n{trains}", "net/Tracks.csv": f"from;to;km;blocks\nA;B;{km};{blocks}\n"}
    )
    found = pespsat.capacity("net", "A,B", type="slow,fast", hours="7-8", **QUICK).assignment

    def blocked(slot):
        entry, leaving = (Fraction(call.arrival, found.railway.units_per_minute) for call in slot.calls)
        per_km = Fraction(60, speeds[slot.request.type])
        signals = [entry, *(leaving - per_km * km * left / blocks for left in reversed(range(blocks)))]
        return [(start, end + per_km / 2 + RELEASE) for start, end in pairwise(signals)]

    assert len(found.slots) >= 4
    for one, other in permutations(map(blocked, found.slots), 2):
        assert one[0] > other[0] or all(first[1] <= second[0] for first, second in zip(one, other, strict=True))


def test_single_track_is_the_bottleneck_of_both_directions():
    write({"net/Tracks.csv": "from;to;track;run;headway\nA;B;double;10;4\nB;C;single;20;3\n"})
    found = command("capacity net --between A,C --hours 8-10 --both-ways --workers 1 --json")
    assert (found["slots"], found["status"]) == (38, "optimal")
    assert found["bottleneck"] == {"tracks": [["B", "C"]], "room": 19, "relief": None}


def test_a_headway_counts_across_an_opposite_train():
    header = "line;every;station;run;dwell;track;headway;direction;departure"
    rows = "R;10;A;;1;;;>;0\nR;;B;1;1;single;10;>;\nR;;B;;1;;;<;5\nR;;A;1;1;single;10;<;\n"
    write({"plan/Lines.csv": f"{header}\n{rows}"})
    found = pespsat.capacity("plan", "A,B", hours="7-8", **QUICK)
    assert (found.occupancy, found.slots) == (1, 0)
