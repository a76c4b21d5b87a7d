"""Finding a plan's stations and lines by the names in its other tables."""

from collections.abc import Iterable, Mapping

from pespsat.errors import InputError
from pespsat.formats.leftovers import suggestion
from pespsat.formats.table import Table
from pespsat.planning.tables.line_rows import name_key, names_in
from pespsat.values import Id


class Directory:
    """`what` completes "no ...", as in "line has a station"."""

    def __init__(self, what: str, names: Mapping[Id, str], table: str = "lines") -> None:
        self._what, self.names, self._table = what, names, table
        self._ids = {name_key(name): key for key, name in names.items()}

    def optional_ids(self, table: Table, column: str) -> list[Id | None]:
        return [name and self.find(table, row, name) for row, name in enumerate(names_in(table, column))]

    def ids(self, table: Table, column: str) -> list[Id]:
        found = self.optional_ids(table, column)
        if None in found:
            table.fail(found.index(None), f"the {column} is missing; fill it in")
        return found

    def find(self, table: Table, row: int, name: str) -> Id:
        if name_key(name) not in self._ids:
            cure = suggestion(name, self.names.values(), f"spell it as in the table of {self._table}")
            table.fail(row, f"no {self._what} {name!r}; {cure}")
        return self._ids[name_key(name)]


class Spellings:
    """Names that differ only in case or spacing are one, and are spelled as they first were."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {name_key(name): name for name in reversed(list(names))}

    def __contains__(self, name: str) -> bool:
        return name_key(name) in self._names

    def __call__(self, name: str) -> str:
        return self._names.get(name_key(name), name)


def require_rows(table: Table, what: str) -> None:
    if not table:
        raise InputError.at(table.source, None, f"has only a header; add a row for each {what}")


def required_names(table: Table, column: str) -> list[str]:
    table.texts(column)
    return list(filter(None, names_in(table, column)))
