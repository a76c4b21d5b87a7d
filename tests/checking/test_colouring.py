"""The checker and the search choose station tracks by different methods; both agree with enumeration."""

import random
from itertools import combinations, product

import pytest

from pespsat.checking import colouring
from pespsat.structure.circular_arcs import colour_arcs


def clashes(stays, period, shared):
    times = [{(start + step) % period for step in range(length)} for start, length in stays]
    pairs = combinations(range(len(stays)), 2)
    return [(one, other) for one, other in pairs if times[one] & times[other] and (one, other) not in shared]


@pytest.mark.parametrize("first_fit", [True, False])
def test_both_agree_with_enumeration(first_fit, monkeypatch):
    colouring._have_room.cache_clear()
    if not first_fit:
        monkeypatch.setattr(colouring, "_fit_first", lambda *arguments: False)
    answers = []
    for seed in range(600):
        rng = random.Random(seed)
        period, count = rng.randint(5, 14), rng.randint(1, 3)
        stays = [(rng.randrange(period), rng.randint(1, period // 2 + 1)) for _ in range(rng.randint(1, 7))]
        shared = []
        if len(stays) > 1 and rng.random() < 0.3:
            stays[1], shared = (stays[0][0], stays[1][1]), [(0, 1)]
        pairs = clashes(stays, period, shared)
        choices = product(range(count), repeat=len(stays))
        answers.append(any(all(tracks[one] != tracks[other] for one, other in pairs) for tracks in choices))
        assert colouring.have_room(stays, count, period, shared) == answers[-1], seed
        tracks = colour_arcs(stays, count, period, shared)
        assert (tracks is not None) == answers[-1], seed
        assert tracks is None or (max(tracks) < count and all(tracks[one] != tracks[other] for one, other in pairs))
    assert 200 < sum(answers) < 400


def test_an_odd_ring_of_stays_needs_more_tracks_than_trains_are_ever_there():
    stays = [(start, 3) for start in range(0, 10, 2)]
    assert [colouring.have_room(stays, count, 10) for count in (2, 3)] == [False, True]
