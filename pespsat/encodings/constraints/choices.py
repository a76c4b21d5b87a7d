"""Choices: a variable for each alternative and each taking, and one for each rivalry whose clauses must hold."""

from collections.abc import Mapping
from itertools import islice

from pespsat.constraints import Choices, Gap
from pespsat.cost_tables.tied.gaps import Option
from pespsat.cost_tables.tied.picking import Picker
from pespsat.cost_tables.tied.tables import Tied
from pespsat.encodings.constraints.circuit import Circuit
from pespsat.maxsat.formula import Model
from pespsat.values import Ints


def encode_choices(circuit: Circuit, tied: Tied, item: Choices, options: Mapping[Gap, Option], excuse: int) -> None:
    holds = {gap: circuit.holds(options[gap]) for gap in dict.fromkeys(item.all_gaps)}
    picks, picker = circuit.new(sum(map(len, item.choices))), Picker([item], tied.asked.locate)

    def pick(model: Model, times: Ints) -> None:
        model[picks[picker.pick(tied.ties.event_times(times)).alternatives] - 1] = True

    circuit.choose(pick)
    takings = [(claim, resource) for claim, resources in item.resources.items() for resource in resources]
    taken = dict(zip(takings, circuit.new(len(takings)).tolist(), strict=True))
    unused, implied, conditions = iter(picks.tolist()), [], []
    for choice in item.choices:
        circuit.require(*(own := list(islice(unused, len(choice)))))
        for variable, (takes, needs) in zip(own, choice, strict=True):
            implied += [(-variable, taken[taking]) for taking in takes]
            conditions += [(-variable, holds[gap]) for gap in needs]
    circuit.derive(*zip(*implied, strict=True))
    if conditions:
        circuit.derive(*zip(*conditions, strict=True), excuse)
    for rivalry, meet in zip(item.rivalries, circuit.new(len(item.rivalries)).tolist(), strict=True):
        if pairs := [(-taken[one], -taken[other]) for one, other in item.meetings(rivalry)]:
            circuit.derive(*zip(*pairs, strict=True), meet)
            for clause in rivalry.clauses:
                circuit.derive(-meet, *(holds[gap] for gap in clause), excuse)
