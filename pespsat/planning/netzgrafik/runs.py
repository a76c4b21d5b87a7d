"""The trainruns of a Netzgrafik-Editor export, as chains of sections in the order of travel."""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

from pespsat.formats.json_document import JsonValue

_OTHER_END = {"source": "target", "target": "source"}

End = tuple[int, str]
"""A section's id, and `source` or `target`."""


class DirectedSection(NamedTuple):
    """A section in one direction. `passes` says that the train does not stop at the node where the step begins."""

    section: JsonValue
    start: str
    passes: bool = False

    @property
    def end(self) -> str:
        return _OTHER_END[self.start]

    @property
    def key(self) -> End:
        return self.section["id"].whole(), self.start

    @property
    def twin(self) -> "DirectedSection":
        """The same section, the other way."""
        return DirectedSection(self.section, self.end)

    @property
    def from_node(self) -> int:
        return self.section[f"{self.start}NodeId"].whole()

    @property
    def to_node(self) -> int:
        return self.section[f"{self.end}NodeId"].whole()

    @property
    def departure(self) -> JsonValue:
        return self.section[f"{self.start}Departure"]

    @property
    def arrival(self) -> JsonValue:
        return self.section[f"{self.end}Arrival"]

    @property
    def travel_time(self) -> JsonValue:
        """Older exports have one travel time for both directions."""
        backward = self.section.get("backwardTravelTime") if self.start == "target" else None
        return backward or self.section["travelTime"]

    @property
    def has_lock(self) -> bool:
        return self.departure.flag("lock") or self.arrival.flag("lock")

    @property
    def starts_symmetric(self) -> bool:
        """Older exports have no switches, and are symmetric everywhere."""
        switch = f"{self.start}Symmetry"
        return self.section.get(switch) is None or self.section.flag(switch)

    @property
    def has_symmetry(self) -> bool:
        return self.starts_symmetric or self.twin.starts_symmetric


class Chain(NamedTuple):
    """A connected part of a trainrun."""

    trainrun: JsonValue
    ways: list[list[DirectedSection]]
    """There and back. The way back of a one-way run is hidden in the editor, and other programs may leave it out."""
    one_way: bool
    ring: bool
    shortest_stop: int
    """1 in a file without ports, where the editor takes a stop of no length for none; otherwise 0."""

    @property
    def directions(self) -> list[list[DirectedSection]]:
        """The ways that trains run."""
        return self.ways[:1] if self.one_way else self.ways


def chains_of(document: JsonValue) -> list[Chain]:
    nodes, sections = document["nodes"].by_id(), document["trainrunSections"].by_id()
    trainruns = document["trainruns"].by_id()
    for section, side in product(sections.values(), _OTHER_END):
        section[f"{side}NodeId"].look_up(nodes)
    # The editor builds all transitions anew as soon as one node has no list of ports.
    has_ports = all(node.get("ports") for node in nodes.values()) and any(node.each("ports") for node in nodes.values())
    drawn = {key: node for key, node in nodes.items() if has_ports and node.each("ports") and node.get("transitions")}
    links = _transitions(drawn, sections)
    sections = {key: section for key, section in sections.items() if not is_loop(section)}
    _add_implied_transitions(links, sections, nodes.keys() - drawn.keys())
    ends = [(key, side) for side in _OTHER_END for key in sections]
    left = dict(sections)
    chains = []
    for first in sorted(ends, key=lambda end: end in links):  # Open ends first; what remains is rings.
        if first[0] in left:
            steps = _walk(first, links, left)
            trainrun = steps[0].section["trainrunId"].look_up(trainruns)
            one_way = _one_way(trainrun)
            ways = [steps, _reversed(steps)] if not one_way or all(map(_has_way_back, steps)) else [steps]
            chains.append(Chain(trainrun, ways, one_way, first in links, int(not has_ports)))
    order = {id(trainrun): index for index, trainrun in enumerate(trainruns.values())}
    return sorted(chains, key=lambda chain: order[id(chain.trainrun)])


def is_loop(section: JsonValue) -> bool:
    """Older versions of the editor could leave such a section behind."""
    return section["sourceNodeId"].whole() == section["targetNodeId"].whole()


def connections_of(document: JsonValue) -> frozenset[tuple[int, End, End]]:
    """Node, and keys that the arriving and the departing step may have. A connection stands for both ways."""
    found: set[tuple[int, End, End]] = set()
    for key, node in document["nodes"].by_id().items():
        for connection in node.each("connections"):
            sections = [section.whole() for section in _sections_at_ports(node, connection)]
            for one, other in product(*([(section, side) for side in _OTHER_END] for section in sections)):
                found |= {(key, one, other), (key, other, one)}
    return frozenset(found)


def _one_way(trainrun: JsonValue) -> bool:
    direction = trainrun.text("direction").lower()
    if direction not in ("", "round_trip", "one_way"):
        trainrun.fail(f"has the direction {direction!r}; it must be round_trip or one_way")
    return direction == "one_way"


def _has_way_back(step: DirectedSection) -> bool:
    fields = (step.section.get(name) for name in (f"{step.end}Departure", f"{step.start}Arrival"))
    return all(field and field.get("time") for field in fields)


def _sections_at_ports(node: JsonValue, link: JsonValue) -> list[JsonValue]:
    ports = node["ports"].by_id()
    return [link[name].look_up(ports)["trainrunSectionId"] for name in ("port1Id", "port2Id")]


def _transitions(nodes: dict[int, JsonValue], sections: dict[int, JsonValue]) -> dict[End, tuple[End, bool]]:
    links: dict[End, tuple[End, bool]] = {}
    for key, node in nodes.items():
        for transition in node.each("transitions"):
            joined = [reference.look_up(sections) for reference in _sections_at_ports(node, transition)]
            if any(map(is_loop, joined)):
                continue
            ends = [
                (section["id"].whole(), side)
                for section in joined
                for side in _OTHER_END
                if section[f"{side}NodeId"].whole() == key
            ]
            if len(set(ends) - links.keys()) != 2 or len({section["trainrunId"].whole() for section in joined}) != 1:
                transition.fail("does not join two free sections of one trainrun at its node; draw it again")
            passes = transition.flag("isNonStopTransit")
            links[ends[0]], links[ends[1]] = (ends[1], passes), (ends[0], passes)
    return links


def _add_implied_transitions(
    links: dict[End, tuple[End, bool]], sections: dict[int, JsonValue], nodes: set[int]
) -> None:
    """At these nodes, each section joins an earlier one of its trainrun that ends there, unless that closes a ring."""
    free: dict[tuple[int, int], list[DirectedSection]] = defaultdict(list)
    for section, side in product(sections.values(), _OTHER_END):
        step = DirectedSection(section, side)
        if step.from_node not in nodes:
            continue
        waiting, far_end = free[section["trainrunId"].whole(), step.from_node], step.twin.key
        while far_end in links:
            key, entered = links[far_end][0]
            far_end = key, _OTHER_END[entered]
        if earlier := next((other for other in reversed(waiting) if other.key != far_end), None):
            waiting.remove(earlier)
            # The way back of a one-way run may have no times.
            coming, going = (step, earlier) if (earlier.start, side) == ("source", "target") else (earlier, step)
            passes = coming.twin.arrival["time"].number() == going.departure["time"].number()
            links[earlier.key], links[step.key] = (step.key, passes), (earlier.key, passes)
        else:
            waiting.append(step)


def _walk(first: End, links: dict[End, tuple[End, bool]], left: dict[int, JsonValue]) -> list[DirectedSection]:
    steps: list[DirectedSection] = []
    following: tuple[End, bool] | None = (first, False)
    while following and following[0][0] in left:
        (key, side), passes = following
        steps.append(DirectedSection(left.pop(key), side, passes))
        following = links.get(steps[-1].twin.key)
    if following and following[1]:  # A ring must begin where the train stops.
        steps[0] = steps[0]._replace(passes=True)
        start = next((index for index, step in enumerate(steps) if not step.passes), 0)
        steps = steps[start:] + steps[:start]
    return steps


def _reversed(steps: list[DirectedSection]) -> list[DirectedSection]:
    passes = [step.passes for step in steps[1:]] + [False]
    return [DirectedSection(step.section, step.end, passing) for step, passing in zip(steps, passes, strict=True)][::-1]
