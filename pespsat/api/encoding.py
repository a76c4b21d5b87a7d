"""`pespsat.encode`: the encoder's function of that name, with paths and a time limit."""

from collections.abc import Iterable

from pespsat import encodings
from pespsat.planning.inputs import InstanceLike, to_instance
from pespsat.runtime.cancelling import in_time
from pespsat.runtime.limits import to_budget
from pespsat.values import Id


def encode(
    instance: InstanceLike,
    *,
    encoding: str = "order",
    objective: str | None = None,
    hard: Iterable[Id] = (),
    time_limit: float | None = None,
) -> encodings.Encoded:
    """The instance, after exact reductions, as a SAT formula for `feasibility` and a MaxSAT formula otherwise.

    :param encoding: `order` or `direct`.
    :param objective: by default `slack`, or `feasibility` for an instance with demand and no weights.
    :param hard: types or ids of the activities that the violation objectives may not violate.
    :param time_limit: in seconds, after which it raises `NoAnswerError`.
    """
    budget = to_budget(time_limit)
    read = to_instance(instance, "encode", budget)
    return in_time(
        budget,
        lambda: encodings.encode(read, encoding=encoding, objective=objective, hard=hard),
        "the clauses were made",
    )
