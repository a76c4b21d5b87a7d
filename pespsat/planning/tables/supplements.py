"""The column and the setting `supplement`: a share of the running time, or minutes."""

from fractions import Fraction
from typing import NamedTuple

from pespsat.formats.cells import readings
from pespsat.formats.config import Config
from pespsat.formats.table import Table
from pespsat.planning.tables.times import Times
from pespsat.values import Rational

_MOST_PERCENT = 1000
_CURE = f"write a share up to {_MOST_PERCENT}% as 7%, or minutes as 0.5"


class Supplement(NamedTuple):
    share: Rational = 0
    time: int = 0

    def on(self, run: Rational) -> Rational:
        return self.share * run + self.time


def take_shares(table: Table) -> list[Rational | None]:
    """Those of the cells with a percent sign, or under a heading with one. They are emptied, so that times are left."""
    texts, shares = table.optional_texts("supplement"), list[Rational | None]()
    is_headed = "supplement" in table and "%" in table.headings["supplement"].text
    for row, text in enumerate(texts):
        shares.append(share := _share(text) if text and (is_headed or text.endswith("%")) else None)
        if text and share is None and (is_headed or text.endswith("%")):
            table.fail(row, f"the supplement is {text[:40]!r}; {_CURE}")
    table.blank("supplement", [share is not None for share in shares])
    return shares


def share_in(config: Config) -> Rational | None:
    """None unless the setting has a percent sign."""
    setting = config.get("supplement")
    if setting is None or not (setting.text.endswith("%") or "%" in setting.key):
        return None
    if (share := _share(setting.text)) is None:
        setting.fail(f"supplement is {setting.text[:40]!r}; {_CURE}")
    return share


def usual_supplement(share: Rational | None, times: Times) -> Supplement:
    return Supplement(time=times.setting("supplement", 0)) if share is None else Supplement(share)


def _share(text: str) -> Rational | None:
    percent = min(readings(text.removesuffix("%").strip()).values(), default=-1)
    return Fraction(percent, 100) if 0 <= percent <= _MOST_PERCENT else None
