"""Stands in for the modules that a release's pickles name, but that have moved or gone since."""

import importlib
import sys
from types import ModuleType


class Unused:
    """For what a release kept in its objects, and nothing reads any more."""

    def __new__(cls, *fields: object) -> "Unused":
        return super().__new__(cls)


_TIED = {"asked": "Ask Asked", "gaps": "Key Located Locator Option Placed", "ties": "Equation Places Ties"}
_CLASSES: dict[str, dict[str, str]] = {
    "delays.vehicles": {"Vehicles": "_retired.Unused"},
    "structure.calls": {"NamedCall": "_retired.Unused"},
    "structure.filling": {"FilledIn": "timetable.ReadTimetable"},
    "structure.tied": {},
} | {
    f"structure.tied.{module}": {name: f"cost_tables.tied.{module}.{name}" for name in names.split()}
    for module, names in _TIED.items()
}
"""By former module and name, where each class is now."""


class _RetiredModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        if (path := _CLASSES[self.__name__.removeprefix("pespsat.")].get(name)) is None:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, name = path.rpartition(".")
        return getattr(importlib.import_module(f"pespsat.{module}"), name)


def register() -> None:
    sys.modules.update({f"pespsat.{name}": _RetiredModule(f"pespsat.{name}") for name in _CLASSES})
