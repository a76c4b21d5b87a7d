"""Whether a set of vertices is independent, from the conflicts as they were given."""

import numpy as np
from numpy.typing import NDArray


def weight_if_independent(
    weights: NDArray[np.int64], starts: NDArray[np.int64], members: NDArray[np.int32], chosen: NDArray[np.int32]
) -> int | None:
    """None if the set meets one of the cliques `members[starts[i]:starts[i + 1]]` twice."""
    met = np.searchsorted(starts, np.flatnonzero(_mask(len(weights), chosen)[members]), "right")
    return None if (met[1:] == met[:-1]).any() else sum(weights[chosen].tolist())


def weight_if_clique(weights: NDArray[np.int64], edges: NDArray[np.int32], chosen: NDArray[np.int32]) -> int | None:
    """None if two vertices of the set have no edge."""
    inside = np.sort(edges[_mask(len(weights), chosen)[edges].all(axis=1)]).astype(np.int64)
    pairs = np.unique((inside[:, 0] * len(weights) + inside[:, 1])[inside[:, 0] != inside[:, 1]])
    return sum(weights[chosen].tolist()) if 2 * len(pairs) == len(chosen) * (len(chosen) - 1) else None


def _mask(size: int, chosen: NDArray[np.int32]) -> NDArray[np.bool_]:
    times = np.bincount(chosen, minlength=size)
    if len(times) > size or times.max(initial=0) > 1:
        raise AssertionError("a set names a vertex twice, or one that is not there; this is a fault in pespsat")
    return times > 0
