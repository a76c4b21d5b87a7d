from collections.abc import Sequence

from pespsat.runtime.budget import Budget

_Lists = Sequence[Sequence[int]]

def min_fill_order(neighbours: _Lists, max_width: int, seed: int, budget: Budget, /) -> list[int]: ...
def narrowed(
    joins: _Lists, separators: _Lists, of_bags: bool, sweeps: int, seed: int, budget: Budget, /
) -> list[list[int]]: ...
