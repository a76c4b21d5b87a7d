from pespsat.runtime.budget import Budget
from pespsat.values import Ints

class Independence:
    """A growing set of cycles that are independent modulo 2. `chords` are the arcs outside a spanning forest."""

    def __init__(self, num_arcs: int, chords: list[int], /) -> None: ...
    @property
    def missing(self) -> int: ...
    def accept(self, arcs: list[int], /) -> bool: ...
    def extend(
        self,
        num_nodes: int,
        tails: Ints,
        heads: Ints,
        narrowness: Ints,
        lengths: Ints,
        forward: bool,
        batch: int,
        budget: Budget,
        /,
    ) -> list[list[int]]:
        """Offer the `batch` best Horton circuits that are independent so far; return those accepted."""
