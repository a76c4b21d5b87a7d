"""An instance's constraints as two tables: a row for each constraint, and one for each of its gaps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pespsat.constraints import Charge, Choices, Constraint, Gap, Round, Total, Tracks, Windows
from pespsat.formats.choice_tables import ChoiceRows, gaps_in
from pespsat.formats.header import Layout
from pespsat.formats.table import Table
from pespsat.values import Id, Rational

_OF_CONSTRAINTS = ("constraint", "kind", "type", "weight", "most", "price", "clearance", "flag", "text")
_OF_GAPS = ("constraint", "part", "as", "first_event", "second_event", "at_least", "at_most", "repeats", "amount")
CONSTRAINTS = Layout("a table of constraints", dict.fromkeys(_OF_CONSTRAINTS, ""), _OF_CONSTRAINTS[:2], ragged=True)
GAPS = Layout("a table of gaps", dict.fromkeys(_OF_GAPS, ""), _OF_GAPS[:7], ragged=True)

_KINDS = {"windows": Windows, "total": Total, "tracks": Tracks, "charge": Charge, "choices": Choices}
_USES = {
    "windows": ("gap",),
    "total": ("gap", "against", "unless", "jump"),
    "tracks": ("gap", "shared"),
    "charge": ("gap",),
    "choices": ("gap", "needs"),
}


class _Part(NamedTuple):
    """A gap in its place: the number of its clause, round or stay; and a round's size, or the other stay of a pair."""

    number: int
    use: str
    gap: Gap
    amount: Rational | None = None


def constraint_rows(constraints: Sequence[Constraint]) -> list[tuple[object, ...]]:
    return [
        (
            *(item.id, type(item).__name__.lower(), item.type, item.weight),
            item.count if isinstance(item, Tracks) else getattr(item, "most", None),
            *(getattr(item, name, None) for name in ("price", "clearance")),
            next((flag for flag in ("implied", "either_way") if getattr(item, flag, False)), None),
            item.text or None,
        )
        for item in constraints
    ]


def gap_rows(constraints: Sequence[Constraint]) -> list[tuple[object, ...]]:
    return [
        (
            item.id,
            number + 1,
            use + " mirrored" * gap.mirrored,
            *gap[:4],
            None if gap.repeats == (0,) else " ".join(map(str, gap.repeats)),
            amount,
        )
        for item in constraints
        for number, use, gap, amount in _parts(item)
    ]


def _parts(item: Constraint) -> Iterator[_Part]:
    match item:
        case Windows():
            yield from (_Part(number, "gap", gap) for number, clause in enumerate(item.clauses) for gap in clause)
        case Total():
            for number, walk in enumerate(item.rounds):
                for use, gaps in (("gap", walk.gaps), ("against", walk.against)):
                    yield from (_Part(number, use, gap, walk.size) for gap in gaps)
                yield from (_Part(number, "jump", Gap(*ends, 0), walk.size) for ends in walk.jumps)
            yield from [_Part(0, "unless", item.unless)] if item.unless else ()
        case Tracks():
            yield from (_Part(number, "gap", stay) for number, stay in enumerate(item.stays))
            yield from (_Part(one, "shared", gap, other + 1) for one, other, gap in item.shared)
        case Charge():
            yield from (_Part(number, "gap", gap) for number, gap in enumerate(item.gaps))
        case Choices():
            yield from (_Part(*place) for place in gaps_in(item))


def constraints_of(
    table: Table | None, gaps: Table | None, choices: Table | None, events: Sequence[Id]
) -> tuple[Constraint, ...]:
    if not (table and (gaps or choices)):
        if lone := table or gaps or choices:
            lone.fail(0, f"this needs the rows of the table {'Gaps' if table else 'Constraints'}; put them back")
        return ()
    ids, kinds = table.ids("constraint"), table.texts("kind")
    table.require_unique("constraint", ids)
    table.require_known("kind", kinds, _KINDS, ", ".join(_KINDS))
    parts = _parts_in(gaps, dict(zip(ids, kinds, strict=True)), events) if gaps else {}
    choice_rows = ChoiceRows(
        choices, [name for name, kind in zip(ids, kinds, strict=True) if kind == "choices"], events
    )
    types, flags, texts = map(table.optional_texts, ("type", "flag", "text"))
    weights, prices = map(table.optional_numbers, ("weight", "price"))
    limits, clearances = map(table.optional_wholes, ("most", "clearance"))
    found: list[Constraint] = []
    for row, (name, kind) in enumerate(zip(ids, kinds, strict=True)):
        label: dict[str, Any] = {"id": name, "type": types[row], "text": texts[row] or "", "weight": weights[row]}
        own = parts.get(name, [])
        plain = tuple(part.gap for part in own if part.use == "gap")
        groups: dict[int, list[_Part]] = defaultdict(list)
        for part in (part for part in own if part.use in ("gap", "against", "jump")):
            groups[part.number].append(part)
        if kind == "windows":
            found.append(Windows(tuple(tuple(part.gap for part in group) for group in groups.values()), **label))
        elif kind == "total":
            unless = next((part.gap for part in own if part.use == "unless"), None)
            found.append(Total(tuple(map(_round, groups.values())), limits[row], prices[row] or 0, unless, **label))
        elif kind == "tracks":
            shared = tuple((part.number, int(part.amount or 0) - 1, part.gap) for part in own if part.use == "shared")
            found.append(
                Tracks(plain, limits[row] or 0, clearances[row] or 1, shared, flags[row] == "implied", **label)
            )
        elif kind == "choices":
            by_use: dict[tuple[str, int], list[Gap]] = defaultdict(list)
            for part in own:
                by_use[part.use, part.number].append(part.gap)
            found.append(Choices(*choice_rows.fields(name, by_use), **label))
        else:
            found.append(Charge(plain, prices[row] or 0, flags[row] == "either_way", **label))
    return tuple(found)


def _round(parts: list[_Part]) -> Round:
    along, against = (tuple(part.gap for part in parts if part.use == use) for use in ("gap", "against"))
    return Round(along, parts[0].amount or 0, against, tuple(part.gap[:2] for part in parts if part.use == "jump"))


def _parts_in(table: Table, kinds: dict[int | str, str], events: Sequence[Id]) -> dict[Id, list[_Part]]:
    owners, tails, heads = table.ids("constraint"), table.optional_ids("first_event"), table.ids("second_event")
    table.require_known("constraint", owners, kinds, "the table of constraints")
    for ends in (tails, heads):
        table.require_known("event", ends, [None, *events], "the table of events")
    columns = table.wholes("part"), table.texts("as"), table.wholes("at_least"), table.optional_wholes("at_most")
    repeats, amounts = table.optional_texts("repeats"), table.optional_numbers("amount")
    parts: dict[Id, list[_Part]] = defaultdict(list)
    for row, (number, use, lower, upper) in enumerate(zip(*columns, strict=True)):
        plain, offsets = use.removesuffix(" mirrored"), (repeats[row] or "0").split()
        if plain not in _USES[kinds[owners[row]]]:
            table.fail(
                row, f"a gap of this constraint cannot serve as {use!r}; write {' or '.join(_USES[kinds[owners[row]]])}"
            )
        if not all(offset.removeprefix("-").isdecimal() and len(offset) < 14 for offset in offsets):
            table.fail(row, "the repeats are no whole numbers; write them with spaces between")
        gap = Gap(tails[row], heads[row], lower, upper, tuple(map(int, offsets)), use != plain)
        parts[owners[row]].append(_Part(number - 1, plain, gap, amounts[row]))
    return parts
