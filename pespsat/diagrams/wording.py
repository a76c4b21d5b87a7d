"""Names as a picture shows them: printable, short, and in a natural order."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from pespsat.values import Id

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_WHOLE_NAME = 24


def printable(text: object) -> str:
    """Without the characters that XML forbids."""
    return _UNPRINTABLE.sub(" ", str(text))


def caption(identifier: Id, names: Mapping[Id, str], kind: str) -> str:
    """The name of a line or station; or else its id, as in `Line 3` where that is a number."""
    if identifier is None:
        return "Unnamed"
    return printable(names.get(identifier) or (f"{kind} {identifier}" if isinstance(identifier, int) else identifier))


def without_descriptions(names: Sequence[str]) -> list[str]:
    """A long name ends at its first comma, if that still tells it from the others."""
    starts = [name.partition(", ")[0] for name in names]
    uses = Counter(starts)
    return [
        start if start and uses[start] == 1 and len(name) > _LONGEST_WHOLE_NAME else name
        for name, start in zip(names, starts, strict=True)
    ]


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts S2 before S10."""
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]
