from collections import Counter

import numpy as np
from maxsat_support import formula

from pespsat.maxsat import turns
from pespsat.maxsat.race import Race
from pespsat.maxsat.turns import TurnTaker, take_turns
from pespsat.runtime.budget import Budget


def turns_taken(monkeypatch, shares, gaining=None, step=0):
    """In 600 turns of a tenth of a second, by a clock of our own."""
    taken = Counter()
    monkeypatch.setattr(turns.time, "monotonic", lambda: taken.total() / 10)
    race = Race(formula(soft=[(10**6, [1])]), Budget(60))
    race.offer(np.array([False]))

    def search(name):
        while True:
            taken[name] += 1
            yield name == gaining and race.prove_bound(race.answer.lower_bound + step)

    take_turns(race, [TurnTaker(search(name), lambda share=share: share) for name, share in shares.items()])
    return taken


def test_without_gains_the_shares_hold(monkeypatch):
    taken = turns_taken(monkeypatch, {"one": 1, "three": 3, "unable": 0})
    assert (round(taken["three"] / taken["one"]), taken["unable"]) == (3, 0)


def test_a_search_that_gains_gets_most_of_the_time(monkeypatch):
    taken = turns_taken(monkeypatch, {"one": 1, "three": 3}, gaining="one", step=4000)
    assert taken["one"] > 3 * taken["three"] > 0


def test_a_bound_that_would_never_close_the_gap_gets_little_more_than_its_share(monkeypatch):
    taken = turns_taken(monkeypatch, {"one": 1, "three": 3}, gaining="one", step=50)
    assert taken["three"] > 2 * taken["one"] > 0
