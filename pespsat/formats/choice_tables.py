"""The alternatives and rivalries of an instance's `Choices` as a table. Their gaps are in the table of gaps."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pespsat.constraints import Alternative, Choices, Claim, Constraint, Gap, Rivalry, Taking
from pespsat.formats.header import Layout
from pespsat.formats.table import Table
from pespsat.values import Id

_COLUMNS = ("constraint", "item", "as", "claim", "claim_event", "resource", "choice", "rival", "rival_event", "clauses")
CHOICES = Layout("a table of choices", dict.fromkeys(_COLUMNS, ""), _COLUMNS[:5], ragged=True)
_USES = ("takes", "same", "different")

GapsOf = Mapping[tuple[str, int], Sequence[Gap]]
"""A constraint's gaps: as `needs` by alternative, and as `gap` by clause. Each is numbered through it, from 0."""


def choice_rows(constraints: Sequence[Constraint]) -> list[tuple[object, ...]]:
    return [row for item in constraints if isinstance(item, Choices) for row in _rows(item)]


def _rows(item: Choices) -> Iterator[tuple[object, ...]]:
    options = ((choice, option) for choice, own in enumerate(item.choices, 1) for option in own)
    for number, (choice, option) in enumerate(options, 1):
        yield from (
            (item.id, number, "takes", *claim, resource, choice, None, None, None) for claim, resource in option.takes
        )
    for number, (one, other, clauses, resource, when_apart) in enumerate(item.rivalries, 1):
        yield item.id, number, _USES[1 + when_apart], *one, resource, None, *other, len(clauses)


def gaps_in(item: Choices) -> Iterator[tuple[int, str, Gap]]:
    """With their numbers and uses, as `GapsOf` has them."""
    needs = (option.needs for choice in item.choices for option in choice)
    clauses = (clause for rivalry in item.rivalries for clause in rivalry.clauses)
    for use, groups in (("needs", needs), ("gap", clauses)):
        yield from ((number, use, gap) for number, gaps in enumerate(groups) for gap in gaps)


class ChoiceRows:
    def __init__(self, table: Table | None, names: Sequence[Id], events: Sequence[Id]) -> None:
        """:param names: those of the constraints of this kind."""
        self._takes: dict[Id, dict[tuple[int, int], list[Taking]]] = defaultdict(lambda: defaultdict(list))
        self._rivalries: dict[Id, list[tuple[Rivalry, int]]] = defaultdict(list)
        if table is None:
            return
        owners, uses, claimed = table.ids("constraint"), table.texts("as"), table.ids("claim_event")
        rival_events, rivals = table.optional_ids("rival_event"), table.optional_texts("rival")
        table.require_known("constraint", owners, names, "the table of constraints, with the kind choices")
        table.require_known("use", uses, _USES, ", ".join(_USES))
        for column in (claimed, rival_events):
            table.require_known("event", column, [None, *events], "the table of events")
        claims, counts = map(Claim, table.texts("claim"), claimed), table.optional_wholes("clauses")
        table.require_range("clauses", counts, 0, 10**6)
        columns = claims, table.wholes("item"), table.optional_wholes("resource"), table.optional_wholes("choice")
        for row, (claim, number, resource, choice) in enumerate(zip(*columns, strict=True)):
            if uses[row] != "takes":
                rival = Claim(rivals[row] or "", rival_events[row])
                self._rivalries[owners[row]].append(
                    (Rivalry(claim, rival, (), resource, uses[row] == "different"), counts[row] or 0)
                )
            elif resource is None or choice is None:
                table.fail(row, "an alternative needs its resource and its choice; fill them in")
            else:
                self._takes[owners[row]][choice, number].append((claim, resource))

    def fields(self, name: Id, gaps: GapsOf) -> tuple[tuple[tuple[Alternative, ...], ...], tuple[Rivalry, ...]]:
        choices: dict[int, tuple[Alternative, ...]] = defaultdict(tuple)
        for (choice, number), takes in self._takes[name].items():
            choices[choice] += (Alternative(tuple(takes), tuple(gaps.get(("needs", number - 1), ()))),)
        rivalries, first = [], 0
        for rivalry, count in self._rivalries[name]:
            clauses = tuple(tuple(gaps.get(("gap", number), ())) for number in range(first, first + count))
            rivalries.append(rivalry._replace(clauses=clauses))
            first += count
        return tuple(choices.values()), tuple(rivalries)
