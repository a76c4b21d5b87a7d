"""The table of the kinds of rule. A new kind is one entry here, and one check in `checking/plans/rules.py`."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from pespsat.plan import Rule
from pespsat.planning.draft import Draft
from pespsat.planning.rules import clauses

Repair = Literal["upper", "lower", "both", "more", "drop"]
"""A greater most, a smaller least, or a smaller least in both directions; more tracks or vehicles; away with it."""


class Words(NamedTuple):
    """The cells of a rule as a sentence shows them. An empty cell is an empty text."""

    line: str
    other: str
    station: str
    least: str
    most: str

    @property
    def window(self) -> str:
        return self.least if self.least == self.most else f"{self.least}..{self.most}"


class RuleKind(NamedTuple):
    needs: str
    takes: str
    """With `needs`, the columns that a row must fill, and those that it may."""
    text: Callable[[Words], str]
    add: Callable[[Draft, Rule], None]
    repairs: tuple[Repair, ...]
    """What `explain` may propose."""
    bounds: Literal["duration", "change", "minute", "axis", "count", "turn"] = "duration"
    """What `min` and `max` are: a duration; a change between trains, by default as short as the station allows; a
    minute of the period; an axis, which may lie between two time units; a number of vehicles; or a turnaround, which
    cannot be a wish."""
    for_each: tuple[str, ...] = ()
    """The columns in which a feed's route may stand for each of its lines."""

    @property
    def has_directions(self) -> bool:
        return "towards" in self.takes


def _spacing_text(words: Words) -> str:
    apart = f"at least {words.least} minutes apart" if words.least else "evenly spaced"
    return f"{words.line} and {words.other} leave {words.station} {apart}"


def _couple_text(words: Words) -> str:
    joining = f", and take {words.least} minutes to join or part" if words.least else ""
    return f"{words.line} and {words.other} run as one train from {words.station}{joining}"


def _turn_text(words: Words) -> str:
    window = words.window if words.least and words.most else f"at least {words.least}" if words.least else ""
    window = window or (f"at most {words.most}" if words.most else "")
    after = f" after {window} minutes" if window else ""
    return f"the vehicles of {words.line} go on as {words.other} at {words.station}{after}"


def _vehicles_text(words: Words) -> str:
    return f"{words.line or 'the plan'} needs at most {words.most} {'vehicle' if words.most == '1' else 'vehicles'}"


RULE_KINDS = {
    "connection": RuleKind(
        needs="line station other max",
        takes="towards other_towards min",
        text=lambda words: f"{words.other} leaves {words.station} {words.window} minutes after {words.line} arrives",
        add=clauses.add_connection,
        repairs=("upper", "lower", "drop"),
        bounds="change",
        for_each=("line",),
    ),
    "spacing": RuleKind(
        needs="line station other",
        takes="towards other_towards min",
        text=_spacing_text,
        add=clauses.add_spacing,
        repairs=("both", "drop"),
        for_each=("line", "other"),
    ),
    "arrival": RuleKind(
        needs="line station",
        takes="towards min max",
        text=lambda words: f"{words.line} reaches {words.station} at minute {words.window}",
        add=partial(clauses.add_window, arriving=True),
        repairs=("upper", "lower", "drop"),
        bounds="minute",
    ),
    "departure": RuleKind(
        needs="line station",
        takes="towards min max",
        text=lambda words: f"{words.line} leaves {words.station} at minute {words.window}",
        add=partial(clauses.add_window, arriving=False),
        repairs=("upper", "lower", "drop"),
        bounds="minute",
    ),
    "symmetry": RuleKind(
        needs="",
        takes="line min",
        text=lambda words: f"{words.line or 'every line'} is symmetric about minute {words.least or 0}",
        add=clauses.add_symmetry,
        repairs=("drop",),
        bounds="axis",
        for_each=("line",),
    ),
    "vehicles": RuleKind(
        needs="max", takes="line", text=_vehicles_text, add=clauses.limit_vehicles, repairs=("more",), bounds="count"
    ),
    "couple": RuleKind(
        needs="line station other",
        takes="towards other_towards min",
        text=_couple_text,
        add=clauses.add_couple,
        repairs=("drop",),
    ),
    "turn": RuleKind(
        needs="line station other",
        takes="towards other_towards min max",
        text=_turn_text,
        add=lambda draft, rule: None,  # The draft has read these rules with the lines' own turns.
        repairs=("upper", "lower", "drop"),
        bounds="turn",
    ),
}
