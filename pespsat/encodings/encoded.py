"""The public face of the encodings."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from pespsat.cost_tables.tied.asked import Requirements
from pespsat.encodings.constraints.translation import translate_asked
from pespsat.encodings.difference_logic.encoded import EncodedDifferences
from pespsat.encodings.difference_logic.translation import DifferenceTranslation
from pespsat.encodings.objectives import ENCODED_OBJECTIVES, ScaledWeights, prices_of
from pespsat.encodings.translation import Translation, translate
from pespsat.errors import InputError
from pespsat.instance import Instance, require_instance
from pespsat.maxsat.formula import Formula, Model
from pespsat.objectives import VIOLATION_OBJECTIVES, choose_objective, hard_members, require_known_types
from pespsat.result import Figures
from pespsat.runtime.budget import Budget
from pespsat.timetable import Timetable, from_times
from pespsat.values import Id, Rational, to_rational, to_text

_notices = logging.getLogger(__name__)


class Encoded(Figures):
    """An instance as a `formula`, whose optimum cost is the objective's optimum times `scale`.

    `scale` is 1 for whole weights. `exact` is false only where the weights had to be rounded down to fit 62 bits.
    """

    def __init__(
        self, instance: Instance, encoding: str, objective: str, prices: ScaledWeights, translation: Translation
    ):
        self.formula: Formula = translation.formula
        self.encoding = encoding
        self.objective = objective
        self.scale: Rational = to_rational(prices.scale)
        self.exact = prices.exact
        self._instance = instance
        self._translation = translation

    def decode(self, model: Any) -> Timetable:
        """The timetable of a model: booleans, signed literals as PySAT gives them, or an answer."""
        model = getattr(model, "model", model)
        origin = np.zeros(len(self._instance.events), dtype=np.int64)
        return from_times(self._instance, self._translation.times(self._validated(model), origin))

    def _figures(self) -> Mapping[str, object]:
        formula = self.formula
        sizes = {
            "variables": formula.num_variables,
            "hard_clauses": len(formula.hard),
            "soft_clauses": len(formula.soft),
        }
        return self._attributes("objective", "encoding") | sizes | self._attributes("scale", "exact")

    def _validated(self, given: Any) -> Model:
        values = np.asarray(list(given) if isinstance(given, Iterator | Set) else given)
        if values.ndim != 1 or values.dtype.kind not in "biu":
            raise InputError("a model is an array of booleans or of signed literals; did the solver find one?")
        count = self.formula.num_variables
        is_bits = values.dtype == bool or (len(values) == count and bool(np.isin(values, (0, 1)).all()))
        model = values.astype(bool) if is_bits else np.isin(np.arange(1, count + 1), values)
        if len(broken := self.formula.falsified(model, soft=False)):
            raise InputError(
                f"the model falsifies {len(broken)} of the hard clauses; is it for this instance, "
                f"with the {self.encoding} encoding and the objective {self.objective}?"
            )
        return model


def encode_differences(instance: Instance, objective: str | None, hard: Iterable[Id]) -> EncodedDifferences:
    require_instance(instance, "encode")
    chosen = choose_objective(instance, objective or "feasibility")
    if chosen not in (offered := ("feasibility", *VIOLATION_OBJECTIVES)):
        raise InputError(f"{chosen} has no difference encoding; choose an objective from {', '.join(offered)}")
    require_known_types(instance, chosen)
    asked = Requirements(instance, chosen, hard_members(instance, chosen, hard))
    return EncodedDifferences(DifferenceTranslation(asked, (), Budget()))


def encode(
    instance: Instance, *, encoding: str = "order", objective: str | None = None, hard: Iterable[Id] = ()
) -> Encoded:
    """As plain clauses. `pespsat.encode` describes the options."""
    require_instance(instance, "encode")
    chosen = choose_objective(instance, objective)
    if chosen not in ENCODED_OBJECTIVES:
        if objective is not None:
            raise InputError(f"{chosen} has no encoding; choose an objective from {', '.join(ENCODED_OBJECTIVES)}")
        _notices.warning("the instance has no weights, and travel time has no encoding; using feasibility")
        chosen = "feasibility"
    require_known_types(instance, chosen)
    asked = Requirements(instance, chosen, hard_members(instance, chosen, hard))
    translation: Translation
    if asked.asks:
        prices = ScaledWeights([], False, 1 / asked.unit, all(amount % asked.unit == 0 for amount in asked.amounts))
        translation = translate_asked(asked, encoding, Budget())
    else:
        prices = prices_of(instance.arrays, chosen)
        translation = translate(instance.arrays, prices, asked.hard_activities, encoding, Budget())
    if not prices.exact:
        _notices.warning("the weights do not fit 62 bits; rounding them down to units of %s", to_text(1 / prices.scale))
    return Encoded(instance, encoding, chosen, prices, translation)
