"""Passing a model's disturbances through one timetable."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pespsat.delays.model import Model
from pespsat.delays.network import DelayNetwork, Kind
from pespsat.delays.nodes import Floats
from pespsat.delays.sweep import TOLERANCE as TOLERANCE
from pespsat.delays.sweep import Sweep
from pespsat.errors import InputError
from pespsat.railway.names import Names


class Propagation(Sweep):
    def __init__(self, model: Model, network: DelayNetwork) -> None:
        self.model, self.network = model, network
        activities, nodes, _ = model.places
        rows = {place: row for row, place in enumerate(zip(activities.tolist(), nodes.tolist(), strict=True))}
        ends = zip(network.activities.tolist(), network.tails.tolist(), strict=True)
        arc_places = np.array([rows.get(own, -1) if own[0] >= 0 else -1 for own in ends], np.int64)
        node_places = np.full(len(model.nodes), -1)
        node_places[nodes[activities < 0]] = np.flatnonzero(activities < 0)
        super().__init__(network, model.max_wait, arc_places, node_places)
        for arc in np.setdiff1d(np.flatnonzero(network.kinds <= Kind.TURN), self.arcs):
            if network.kinds[arc] == Kind.WAIT and arc_places[arc] < 0:
                continue  # A stop of no time can be made together with a train that passes, unless it is disturbed.
            where = Names(model.instance).activity(model.instance.activities[network.activities[arc]])
            raise InputError(f"{where} is on a circuit that takes no time, so it waits for itself; give it a duration")

    def mean_delays(self, late: Floats) -> Floats:
        """By day, over the arrivals that count."""
        arrivals = self.model.nodes.is_counted
        total: Floats = late.sum(axis=0)[arrivals].sum(axis=0)
        return total / max(1, len(late) * int(arrivals.sum()))


def daily_delays(model: Model, timetable: Mapping[Any, int], seed: int, days: range) -> Floats:
    """The mean delay of each day."""
    propagation = Propagation(model, model.network(timetable, model.stated_in(timetable)))
    means = [propagation.mean_delays(propagation.delays(model.draw(seed, own))) for own in model.batches(days)]
    return np.concatenate([np.zeros(0), *means])
