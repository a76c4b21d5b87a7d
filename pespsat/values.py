"""Ids, exact numbers and ranges, with their limits and their text."""

import numbers
from collections.abc import Hashable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import InputError

Id = Hashable
Rational = int | Fraction
Ints = NDArray[np.int64]

MAX_BOUND = 10**12
MAX_WEIGHT = 10**18


class Span(NamedTuple):
    least: int
    most: int


class Pause(NamedTuple):
    """A duration that may have no upper limit."""

    least: int
    most: int | None = None

    def within(self, cycle: int) -> Span:
        """Where there is no limit, the span that admits every time in the cycle."""
        return Span(self.least, self.least + cycle - 1 if self.most is None else self.most)


def to_rational(number: object, what: str = "the value") -> Rational:
    """A float counts as the decimal it prints as, so 0.1 is one tenth."""
    if type(number) is int:
        return number
    try:
        fraction = number if isinstance(number, Fraction) else Fraction(str(number))
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} is {number!r}; give a finite number") from None
    return fraction.numerator if fraction.denominator == 1 else fraction


def to_whole(number: object, what: str) -> int:
    is_integer = isinstance(number, numbers.Integral) and not isinstance(number, np.timedelta64)
    exact = int(cast("int", number)) if is_integer else to_rational(number, what)
    if not isinstance(exact, int):
        raise InputError(f"{what} is {number}; give a whole number, in a finer time unit if need be")
    return exact


def to_weight(weight: object, what: str) -> Rational:
    exact = to_rational(weight, what)
    if not 0 <= exact <= MAX_WEIGHT:
        raise InputError(f"{what} is {weight}; it must lie between 0 and {MAX_WEIGHT:.0e}")
    return exact


def to_text(number: Rational) -> str:
    """Plain decimal digits: all of them if they end, and 60 otherwise."""
    if number.denominator == 1:
        return str(number.numerator)
    with localcontext(prec=60):
        return format(Decimal(number.numerator) / Decimal(number.denominator), "f")


def to_short_text(number: Rational) -> str:
    """For people: all digits if they end, and two decimals otherwise."""
    return to_text(number if Fraction(to_text(number)) == number else Fraction(round(number * 100), 100))
