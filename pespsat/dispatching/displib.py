"""DISPLIB's JSON formats for problems and solutions. A document is the plain dicts and lists of such a file."""

import difflib
import json
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from pespsat.dispatching.problem import (
    MAX_OPERATIONS,
    MAX_PRICE,
    MAX_TIME,
    DispatchProblem,
    Operation,
    Penalty,
    Start,
    Use,
)
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath, write_bytes
from pespsat.formats.json_document import read_json
from pespsat.runtime.garbage import without_garbage_collection

MAX_BYTES = 256 * 2**20

Document = Mapping[str, Any]


class Solution(NamedTuple):
    events: tuple[Start, ...]
    stated_value: int | None
    """What the file says, which nobody has checked."""


class _Kind(NamedTuple):
    """A kind of object in a document."""

    name: str
    keys: frozenset[str]
    required: tuple[str, ...]
    example: str


def _kind(name: str, example: str, *optional: str) -> _Kind:
    required = tuple(json.loads(example))
    return _Kind(name, frozenset((*required, *optional)), required, example)


_PROBLEM = _kind("a DISPLIB problem", '{"trains": [], "objective": []}')
_OPERATION = _kind("an operation", '{"successors": []}', "start_lb", "start_ub", "min_duration", "resources")
_USE = _kind("the use of a resource", '{"resource": "r1"}', "release_time")
_TERM = _kind("a term", '{"type": "op_delay", "train": 0, "operation": 0}', "threshold", "coeff", "increment")
_SOLUTION = _kind("a DISPLIB solution", '{"events": []}', "objective_value")
_EVENT = _kind("an event", '{"time": 0, "train": 0, "operation": 0}')


def read_problem(path: FilePath) -> tuple[DispatchProblem, Document]:
    """The problem, and the document that it was made from, which is what the checker takes."""
    document = _read_document(path)
    return to_problem(document, str(path)), document


def to_problem(document: object, source: str = "the problem") -> DispatchProblem:
    """Of a resource that an operation lists twice, the longer release time counts."""
    with without_garbage_collection():
        return _Parser(source).problem(document)


def read_solution(path: FilePath) -> Solution:
    return to_solution(_read_document(path), str(path))


def to_solution(document: object, source: str = "the solution") -> Solution:
    """Only the form is checked here. Whether the events keep the rules is for the checker to say."""
    with without_garbage_collection():
        return _Parser(source).solution(document)


def problem_document(problem: DispatchProblem) -> dict[str, Any]:
    """Values that equal their defaults are left out, as in the library's own files."""
    return {
        "trains": [[_operation_object(operation) for operation in train] for train in problem.trains],
        "objective": [{"type": "op_delay", **_stated(penalty)} for penalty in problem.objective],
    }


def write_problem(path: FilePath, problem: DispatchProblem) -> None:
    write_bytes(path, json.dumps(problem_document(problem), separators=(",", ":")).encode() + b"\n")


def write_solution(path: FilePath, events: Iterable[Start], value: int) -> None:
    """With one event on each line."""
    lines = (f'{{"time": {time}, "train": {train}, "operation": {operation}}}' for time, train, operation in events)
    listed = ",\n".join(lines)
    write_bytes(path, f'{{"objective_value": {value}, "events": [\n{listed}\n]}}\n'.encode())


def _operation_object(operation: Operation) -> dict[str, Any]:
    uses = {"resources": [_stated(use) for use in operation.resources]} if operation.resources else {}
    return _stated(operation) | uses | {"successors": list(operation.successors)}


def _stated(record: Operation | Use | Penalty) -> dict[str, Any]:
    defaults = record._field_defaults
    return {key: value for key, value in record._asdict().items() if key not in defaults or value != defaults[key]}


def _read_document(path: FilePath) -> Any:
    with without_garbage_collection():
        return read_json(path, MAX_BYTES)[0].value


class _Parser:
    """Goes through plain dicts and lists, since a `JsonValue` for every number would take several times as long."""

    def __init__(self, source: str) -> None:
        self._source = source

    def problem(self, document: object) -> DispatchProblem:
        if isinstance(document, Mapping) and "events" in document and "trains" not in document:
            self._fail("the document", "is a DISPLIB solution; name its problem here")
        fields = self._object(document, "the document", _PROBLEM)
        listed = [
            self._list(train, f"trains[{index}]") for index, train in enumerate(self._list(fields["trains"], "trains"))
        ]
        if (count := sum(map(len, listed))) > MAX_OPERATIONS:
            cause = f"has {count:,} operations, and the limit is {MAX_OPERATIONS:,}; take fewer trains or hours"
            raise TooLargeError(f"{self._source}: {cause}")
        trains = [self._train(train, f"trains[{index}]") for index, train in enumerate(listed)]
        terms = enumerate(self._list(fields["objective"], "objective"))
        return DispatchProblem(trains, [self._penalty(term, f"objective[{index}]", trains) for index, term in terms])

    def solution(self, document: object) -> Solution:
        if isinstance(document, Mapping) and "trains" in document and "events" not in document:
            self._fail("the document", "is a DISPLIB problem; name a solution here")
        fields = self._object(document, "the document", _SOLUTION)
        events = []
        for index, event in enumerate(self._list(fields["events"], "events")):
            self._object(event, place := f"events[{index}]", _EVENT)
            events.append(Start(*[self._whole(event[key], f"{place}.{key}") for key in Start._fields]))
            if events[-1].time >= 2**63:
                self._refuse(event["time"], f"{place}.time", "below 2^63")
        stated = fields.get("objective_value")
        return Solution(tuple(events), None if stated is None else self._whole(stated, "objective_value"))

    def _train(self, listed: Sequence[object], place: str) -> list[Operation]:
        if not listed:
            self._fail(place, "has no operations; give it at least one, or remove the train")
        last = len(listed) - 1
        train = [self._operation(item, f"{place}[{index}]", index, last) for index, item in enumerate(listed)]
        reached = {successor for operation in train for successor in operation.successors}
        if len(reached) < last:
            cause = "is the successor of no operation, so the train has two entries; let an earlier one lead to it"
            self._fail(f"{place}[{min(set(range(1, last + 1)) - reached)}]", cause)
        return train

    def _operation(self, item: object, place: str, index: int, last: int) -> Operation:
        fields = self._object(item, place, _OPERATION)
        # It has no limit, since programs write a huge number for no bound.
        latest = None if fields.get("start_ub") is None else self._amount(fields, "start_ub", place, math.inf)
        return Operation(
            self._successors(fields["successors"], f"{place}.successors", index, last),
            self._amount(fields, "min_duration", place),
            self._amount(fields, "start_lb", place),
            latest,
            () if fields.get("resources") is None else self._uses(fields["resources"], f"{place}.resources"),
        )

    def _successors(self, item: object, place: str, index: int, last: int) -> tuple[int, ...]:
        successors = [self._whole(number, f"an entry of {place}") for number in self._list(item, place)]
        if not successors and index < last:
            self._fail(place, "is empty, so the train has two exits; let all but its last operation lead on")
        for successor in successors:
            if successor <= index:
                self._fail(place, f"has {successor}, which is no later operation; list each before its successors")
            if successor > last:
                self._fail(place, f"has {successor}, but the train's operations are 0 to {last}; name one of those")
        return tuple(dict.fromkeys(successors))

    def _uses(self, item: object, place: str) -> tuple[Use, ...]:
        uses: dict[str, Use] = {}
        for index, entry in enumerate(self._list(item, place)):
            fields = self._object(entry, inner := f"{place}[{index}]", _USE)
            if not isinstance(name := fields["resource"], str):
                self._refuse(name, f"{inner}.resource", 'a name in quotes, such as "r1"')
            use = Use(name, self._amount(fields, "release_time", inner))
            uses[name] = max(use, uses[name]) if name in uses else use
        return tuple(uses.values())

    def _penalty(self, item: object, place: str, trains: Sequence[Sequence[Operation]]) -> Penalty:
        fields = self._object(item, place, _TERM)
        if fields["type"] != "op_delay":
            self._refuse(fields["type"], f"{place}.type", '"op_delay", the only type that DISPLIB has')
        train, operation = (self._whole(fields[key], f"{place}.{key}") for key in ("train", "operation"))
        if not 0 <= train < len(trains):
            self._refuse(train, f"{place}.train", f"one of the {len(trains)} trains, which count from 0")
        if not 0 <= operation < len(trains[train]):
            self._refuse(operation, f"{place}.operation", f"one of train {train}'s, 0 to {len(trains[train]) - 1}")
        threshold, increment = (self._amount(fields, key, place) for key in ("threshold", "increment"))
        return Penalty(train, operation, threshold, self._amount(fields, "coeff", place, MAX_PRICE), increment)

    def _object(self, item: object, place: str, kind: _Kind) -> Document:
        if not isinstance(item, dict | Mapping):
            self._refuse(item, place, f"{kind.name}, such as {kind.example}")
        if not kind.keys.issuperset(item):
            unknown, known = next(key for key in item if key not in kind.keys), sorted(kind.keys)
            close = difflib.get_close_matches(str(unknown)[:40].lower(), known, 1)
            cure = f"write {close[0]!r}, or remove it" if close else f"{kind.name} has only {', '.join(known)}"
            self._fail(place, f"has the unknown key {unknown!r:.40}; {cure}")
        for key in kind.required:
            if item.get(key) is None:
                self._fail(place, f"has no {key!r}; {kind.name} has at least the keys of {kind.example}")
        return item

    def _list(self, item: object, place: str) -> Sequence[Any]:
        if not isinstance(item, list | tuple):
            self._refuse(item, place, "a list")
        return item

    def _amount(self, fields: Document, key: str, place: str, most: float = MAX_TIME) -> int:
        """A number from 0 up, and 0 if it is missing."""
        item = fields.get(key, 0)
        if type(item) is int and 0 <= item <= most:
            return item
        number = 0 if item is None else self._whole(item, f"{place}.{key}")
        if number < 0:
            self._refuse(item, f"{place}.{key}", "0 or more")
        if number > most:
            is_price = key in ("coeff", "increment")
            cure = "scale all prices down" if is_price else "count times from a later zero, or take a coarser unit"
            raise TooLargeError(f"{self._source}: {place}.{key} is {number:,}, and the limit is {most:,}; {cure}")
        return number

    def _whole(self, item: Any, place: str) -> int:
        if type(item) is int:
            return item
        if isinstance(item, bool) or not isinstance(item, numbers.Real):
            self._refuse(item, place, "a whole number, without quotes" if isinstance(item, str) else "a whole number")
        if not float(item).is_integer():
            self._refuse(item, place, "a whole number, so round it or take a finer unit")
        return math.trunc(float(item))

    def _refuse(self, item: object, place: str, wanted: str) -> NoReturn:
        shown = json.dumps(item, default=repr, skipkeys=True, ensure_ascii=False)
        self._fail(place, f"is {shown if len(shown) <= 40 else shown[:37] + '...'}; it must be {wanted}")

    def _fail(self, place: str, message: str) -> NoReturn:
        raise InputError.at(self._source, None, f"{place} {message}")
