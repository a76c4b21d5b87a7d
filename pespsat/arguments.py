"""What callers pass to the public functions, from plain Python, NumPy or pandas, as plain Python values.

Nothing here imports pandas. A Series is known by its `items`, and a data frame by its `columns`.
"""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pespsat.errors import InputError
from pespsat.values import Id

PLAIN_IDS = frozenset({int, str, tuple, type(None)})
"""The types that `to_label` leaves alone, for a quick test in long loops."""


def is_data_frame(given: object) -> bool:
    return hasattr(given, "columns")


def is_collection(given: object) -> bool:
    """Whether it stands for several values, as text and an array without dimensions do not."""
    return isinstance(given, Iterable) and not isinstance(given, str | bytes) and getattr(given, "ndim", 1) > 0


def is_missing(value: object) -> bool:
    """None, or what pandas puts into an empty cell."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def to_label(value: object, what: str) -> Id | None:
    """An id or name that may be missing. A table with one decimal column makes 7.0 of the id 7, which we undo."""
    if type(value) in PLAIN_IDS:
        return value
    if is_missing(value):
        return None
    if isinstance(value, np.integer | np.floating | np.str_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if not isinstance(value, Hashable):
        raise InputError(f"{what} is {value!r:.60}; give a number, a text or a tuple")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def to_id(value: object, what: str) -> Id:
    if value is not None and is_missing(value):
        raise InputError(f"{what} is {value!r}, as from an empty cell; fill it in, or drop its row")
    return to_label(value, what)


def to_float(number: object) -> float:
    """NaN for what is no number, so that it fails every test of a range."""
    if not isinstance(number, numbers.Real | Decimal) or isinstance(number, np.timedelta64):
        return math.nan
    try:
        return float(str(number) if isinstance(number, np.float32) else number)
    except OverflowError:
        return -math.inf if number < 0 else math.inf


def to_list(given: Any, what: str) -> list[Any]:
    """The values of a list, generator, array or Series."""
    if is_data_frame(given):
        raise InputError(f"{what} cannot be a data frame; give one of its columns, or its rows as `.values`")
    if not is_collection(given):
        raise InputError(f"{what} must be a list, not {type(given).__name__}")
    if getattr(given, "dtype", None) in (np.float32, np.float16):
        return list(np.asarray(given))  # Widening them would make 0.10000000149 of 0.1.
    return list(given)


def to_ids(given: object, what: str) -> list[Id]:
    """Several ids or names, a single one, or None for none."""
    if given is None:
        return []
    values = to_list(given, what) if is_collection(given) else [given]
    if any(isinstance(value, bool | np.bool_) for value in values):  # True would pass for the id 1.
        raise InputError(f"{what} has True or False; list the ids or names themselves, and no mask")
    return [to_id(value, f"an entry of {what}") for value in values]


def to_mapping(given: Any, what: str, cure: str) -> Mapping[Any, Any]:
    """From a mapping, a Series, a data frame of one column, or pairs of key and value."""
    if isinstance(given, Mapping):
        return given
    if is_data_frame(given):
        if len(given.columns) != 1:
            example = "frame.set_index(KEYS)[VALUES]"
            raise InputError(f"{what}, but the data frame has {len(given.columns)} columns; give {example}")
        given = given[given.columns[0]]
    pairs = list(given.items() if hasattr(given, "items") else given) if is_collection(given) else [given]
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(f"{what}, and {type(given).__name__} does not; {cure}")
    mapping: dict[Id, Any] = {}
    for given_key, value in pairs:
        if (key := to_id(given_key, f"{what}, but a key")) in mapping:
            raise InputError(f"{what}, but {key!r} comes more than once; keep one entry for it")
        mapping[key] = value
    return mapping


def to_path(given: object) -> Path:
    if not isinstance(given, str | PathLike):
        cure = "save the table with `to_csv`, and give its path" if is_data_frame(given) else "give a text or a Path"
        raise InputError(f"a file or folder goes by its path, not as {type(given).__name__}; {cure}")
    return Path(given)
