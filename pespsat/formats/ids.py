"""Ids from Python in files, whose cells hold only whole numbers and plain text."""

import ast
import contextlib
import dataclasses
import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pespsat.constraints import Alternative, Claim, Constraint, Gap, Rivalry, Round
from pespsat.formats.cells import to_id, undefused
from pespsat.formats.header import Layout
from pespsat.formats.sheets import ERROR_VALUES
from pespsat.formats.table import Table
from pespsat.formats.text import UNDECODED, tidy
from pespsat.formats.workbook import CONTROL
from pespsat.instance import Demand, Instance
from pespsat.values import Id

IDS = Layout("a table of ids", dict.fromkeys(("kind", "cell", "python"), ""), ("kind", "cell", "python"))

_Renaming = Mapping[str, Mapping[Id, Id]]


def spellings(ids: Iterable[Id]) -> dict[Id, int | str]:
    """For each id what stands for it in a file, and is read back as it is: its own text wherever that will do."""
    cells = {name: _as_read(name) for name in ids if name is not None}
    taken = {cell for name, cell in cells.items() if cell == name != ""}
    for number, (name, cell) in enumerate(cells.items(), 1):
        if cell != name or cell == "":
            cell = f"id {number}" if cell == "" or cell in taken else cell
            while cell in taken:
                cell = f"{cell}+"
            cells[name] = cell
            taken.add(cell)
    return cells


def with_plain_ids(instance: Instance) -> Instance:
    """The instance as files can hold it."""
    renaming = _plain_ids(instance)
    return _renamed(instance, renaming) if _changes(renaming) else instance


def id_rows(instance: Instance) -> list[tuple[str, Id, str]]:
    """Those of the table of ids, which leads back from `with_plain_ids`."""
    changes = _changes(_plain_ids(instance))
    for name in [name for _, _, name in changes if not _literal(name)][:1]:
        logging.getLogger(__name__).warning("no file holds ids such as %r; they will be read back as text", name)
    return [(kind, cell, text) for kind, cell, name in changes if (text := _literal(name))]


def _changes(renaming: _Renaming) -> list[tuple[str, Id, Id]]:
    return [(kind, cell, name) for kind, cells in renaming.items() for name, cell in cells.items() if cell != name]


def _plain_ids(instance: Instance) -> _Renaming:
    events, ends = instance.events, [stop for demand in instance.demand for stop in demand[:2]]
    return {
        "event": spellings(event.id for event in events),
        "activity": spellings(
            [*(item.id for item in instance.activities), *(item.id for item in instance.constraints)]
        ),
        "stop": spellings([*(event.stop for event in events), *instance.stop_names, *ends]),
        "line": spellings([*(event.line for event in events), *instance.line_names]),
    }


def with_stored_ids(instance: Instance, table: Table) -> Instance:
    renaming: dict[str, dict[Id, Id]] = {}
    for row, (kind, cell, text) in enumerate(
        zip(table.texts("kind"), table.ids("cell"), table.texts("python"), strict=True)
    ):
        try:
            hash(name := ast.literal_eval(text))
        except (ValueError, SyntaxError, TypeError, RecursionError):
            table.fail(row, "this is no Python literal that can be an id; take the row out")
        renaming.setdefault(kind, {})[cell] = name
    return _renamed(instance, renaming)


def _as_read(name: Id) -> int | str:
    """Empty if no cell could hold its text."""
    if type(name) is int and abs(name) < 10**40:
        return name
    text = tidy(CONTROL.sub(" ", " ".join(str(name).splitlines()))).strip()
    is_quoted = text.startswith('"') and text.endswith('"')
    return "" if is_quoted or text in ERROR_VALUES or UNDECODED.search(text) or undefused(text) != text else to_id(text)


def _literal(name: Id) -> str | None:
    text = f"({(tuple(name) if isinstance(name, tuple) else name)!a})"
    with contextlib.suppress(ValueError, SyntaxError):
        if ast.literal_eval(text) == name and undefused(text) == text:
            return text
    return None


def _renamed(instance: Instance, renaming: _Renaming) -> Instance:
    def new(kind: str, name: Id) -> Id:
        return renaming.get(kind, {}).get(name, name)

    def renamed(part: Any) -> Any:
        """A gap, or whatever holds gaps."""
        if isinstance(part, Gap):
            return part._replace(from_event=new("event", part.from_event), to_event=new("event", part.to_event))
        if isinstance(part, Claim):
            return part._replace(event=new("event", part.event))
        if isinstance(part, Round):
            jumps = tuple((new("event", tail), new("event", head)) for tail, head in part.jumps)
            return Round(renamed(part.gaps), part.size, renamed(part.against), jumps)
        if isinstance(part, Alternative | Rivalry):
            return type(part)(*map(renamed, part))
        return tuple(map(renamed, part)) if isinstance(part, tuple) else part

    def fields(item: Constraint) -> dict[str, Any]:
        return {own.name: renamed(getattr(item, own.name)) for own in dataclasses.fields(item)} | {
            "id": new("activity", item.id)
        }

    return replace(
        instance,
        constraints=tuple(replace(item, **fields(item)) for item in instance.constraints),
        moduli={new("activity", name): modulus for name, modulus in instance.moduli.items()},
        events=tuple(
            item._replace(id=new("event", item.id), stop=new("stop", item.stop), line=new("line", item.line))
            for item in instance.events
        ),
        activities=tuple(
            item._replace(from_event=new("event", item[0]), to_event=new("event", item[1]), id=new("activity", item.id))
            for item in instance.activities
        ),
        demand=tuple(Demand(new("stop", origin), new("stop", to), count) for origin, to, count in instance.demand),
        stop_names={new("stop", stop): name for stop, name in instance.stop_names.items()},
        line_names={new("line", line): name for line, name in instance.line_names.items()},
        plan=None,
    )
