"""Times and the periodic differences between them, as variables of CP-SAT."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pespsat.errors import import_extra

cp_model = import_extra("ortools.sat.python.cp_model", "peers")


class Form(NamedTuple):
    """A constant, and multiples of the model's first variables, by position."""

    constant: int = 0
    terms: tuple[tuple[int, int], ...] = ()

    def plus(self, other: "Form", factor: int = 1) -> "Form":
        terms = Counter(dict(self.terms))
        terms.update({variable: factor * own for variable, own in other.terms})
        return Form(self.constant + factor * other.constant, tuple(sorted(terms.items())))

    def modulo(self, modulus: int) -> "Form":
        terms = ((variable, factor) for variable, factor in self.terms if factor % modulus)
        return Form(-(-self.constant % modulus), tuple(terms))

    def value(self, values: Sequence[int]) -> int:
        return self.constant + sum(factor * values[variable] for variable, factor in self.terms)


class Tie(NamedTuple):
    """`head` is `sign * tail + shift`, modulo `modulus`."""

    tail: int
    head: int
    sign: int
    shift: int
    modulus: int


class PeriodicModel:
    """Events that are tied share a variable, and equal differences share their slack."""

    def __init__(self, periods: Sequence[int], ties: Iterable[Tie]) -> None:
        self.model = cp_model.CpModel()
        self._variables: list[tuple[Any, int]] = []
        self._slacks: dict[tuple[Form, int], Any] = {}
        self.times = self._tied_times(periods, ties)

    def slack(self, form: Form, modulus: int, most: int | None = None) -> Any:
        """The form's remainder, which may be held to `most`."""
        form, most = form.modulo(modulus), modulus - 1 if most is None else most
        if (form, modulus) not in self._slacks:
            least, greatest = self._range(form)
            slack = self._slacks[form, modulus] = self.model.new_int_var(0, most, "")
            lowest = -(greatest // modulus)
            offset = self.model.new_int_var(lowest, max(lowest, (most - least) // modulus), "")
            self.model.add(self._expression(form) + modulus * offset == slack)
        elif most < modulus - 1:
            self.model.add(self._slacks[form, modulus] <= most)
        return self._slacks[form, modulus]

    def require(self, form: Form, modulus: int, span: int, shifts: Sequence[int] = (0,)) -> Any:
        """The constraint that the form, with one of the `shifts` added, has a remainder of at most `span`."""
        form = form.modulo(modulus)
        least, greatest = self._range(form)
        starts = (range(least - span + (span - least - shift) % modulus, greatest + 1, modulus) for shift in shifts)
        windows = [[start, start + span] for own in starts for start in own if span >= 0]
        if not windows:  # CP-SAT would let a constant pass an empty domain.
            return self.model.add_bool_or([])
        return self.model.add_linear_expression_in_domain(
            self._expression(form), cp_model.Domain.from_intervals(windows)
        )

    def _tied_times(self, periods: Sequence[int], ties: Iterable[Tie]) -> list[Form]:
        """A tie with a smaller modulus needs a variable for its multiples, so the others are followed first."""
        around = defaultdict(list)
        for tail, head, sign, shift, modulus in ties:
            if periods[tail] == periods[head]:
                around[tail].append(Tie(tail, head, sign, shift, modulus))
                around[head].append(Tie(head, tail, sign, -sign * shift, modulus))
        times: dict[int, Form] = {}
        for root, period in enumerate(periods):
            if root in times:
                continue
            times[root] = self._new_variable(period)
            waiting = deque(sorted(around[root], key=lambda tie: -tie.modulus))
            while waiting:
                tail, head, sign, shift, modulus = waiting.popleft()
                if head not in times:
                    times[head] = Form(shift).plus(times[tail], sign)
                    if modulus < period:
                        times[head] = times[head].plus(self._new_variable(period // modulus), modulus)
                    waiting.extendleft(tie for tie in around[head] if tie.modulus == period)
                    waiting.extend(tie for tie in around[head] if tie.modulus < period)
        return [times[event] for event in range(len(periods))]

    def _new_variable(self, values: int) -> Form:
        self._variables.append((self.model.new_int_var(0, values - 1, ""), values - 1))
        return Form(0, ((len(self._variables) - 1, 1),))

    def _expression(self, form: Form) -> Any:
        variables = [self._variables[variable][0] for variable, _ in form.terms]
        return cp_model.LinearExpr.weighted_sum(variables, [factor for _, factor in form.terms]) + form.constant

    def _range(self, form: Form) -> tuple[int, int]:
        ends = [factor * self._variables[variable][1] for variable, factor in form.terms]
        return form.constant + sum(min(end, 0) for end in ends), form.constant + sum(max(end, 0) for end in ends)
