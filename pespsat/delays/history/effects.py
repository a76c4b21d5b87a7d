"""A model of the delay that a step gains from all its links together, and each link's share by SHAP values."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import HistGradientBoostingRegressor

from pespsat.delays.history.correlation import Floats, orthonormal, without
from pespsat.delays.history.days import Delays, Indices
from pespsat.delays.history.links import MOST_LINKS, Dependency
from pespsat.delays.history.seasons import Seasons
from pespsat.delays.history.steps import Steps
from pespsat.errors import import_extra

_MOST_TRAINED = 100_000
_MOST_EXPLAINED = 50_000
_NOBODY_LATE = np.zeros((1, 2 * MOST_LINKS))


class _Cases(NamedTuple):
    """The events and days on which some link acts."""

    events: Indices
    days: Indices
    features: Floats
    """What each link would add by itself: those that overlap by falling size, then those that add up."""
    links: Indices
    """The number of the link behind each feature."""


class Effects:
    """Gradient-boosted trees learn from all events how the effects of single links combine. Times are seconds."""

    def __init__(self, steps: Steps, seasons: Seasons, links: Sequence[Dependency], seed: int) -> None:
        self._steps, self._links = steps, links
        self._into: defaultdict[int, list[int]] = defaultdict(list)
        for number, link in enumerate(links):
            self._into[link.event].append(number)
        self._random = np.random.default_rng(seed)
        self._trees = HistGradientBoostingRegressor(
            learning_rate=0.25,
            max_iter=40,
            min_samples_leaf=5,
            monotonic_cst=[1] * 2 * MOST_LINKS,
            early_stopping=False,
            random_state=0,
        )
        self.passed = np.zeros_like(steps.delays)
        """By event and day."""
        events = np.array(list(self._into), np.int64)
        self._seen = cases = self._cases(events, steps.carried[events], links)
        if len(cases.events):
            unusual = np.zeros_like(steps.gains)
            unusual[events] = [self._unusual_gains(event, seasons) for event in events.tolist()]
            known = np.flatnonzero(~np.isnan(steps.gains[cases.events, cases.days]))
            some = self._random.permutation(known)[:_MOST_TRAINED]
            features, targets = cases.features[some], unusual[cases.events[some], cases.days[some]]
            shared = np.isin(cases.events[some], [event for event, own in self._into.items() if len(own) > 1])
            # SHAP switches off the greater effects too, so the trees must have seen an effect in a later place.
            shifted = np.roll(features[shared].reshape(-1, 2, MOST_LINKS), 1, axis=2).reshape(-1, 2 * MOST_LINKS)
            # They also see that nothing is gained while nobody is late.
            calm = np.repeat(_NOBODY_LATE, 5 + len(some) // 10, axis=0)
            self._trees.fit(
                np.concatenate([features, shifted, calm]), np.concatenate([targets, targets[shared], calm[:, 0]])
            )
            self.passed[cases.events, cases.days] = self._predict(cases.features)
        self._undisturbed = list(map(self._without_disturbances, links))

    def passed_to(self, events: Indices, carried: Delays) -> Delays:
        """As `passed[events]`, had the trains brought `carried` and met no disturbance of their own."""
        result = np.zeros_like(carried)
        cases = self._cases(events, carried, self._undisturbed)
        if len(cases.events) and len(self._seen.events):
            result[np.searchsorted(events, cases.events), cases.days] = self._predict(cases.features)
        return result

    def by_link(self) -> Floats:
        """The sum over all days. With a day on which nobody is late as their reference, SHAP values add up to all."""
        cases = self._seen
        shares = cases.features.copy()
        several = np.flatnonzero(np.count_nonzero(shares, axis=1) > 1)
        if len(several):
            explained = self._random.permutation(several)[:_MOST_EXPLAINED]  # The rest is shared in proportion.
            explainer = import_extra("shap", "history").TreeExplainer(
                self._trees, _NOBODY_LATE, feature_perturbation="interventional"
            )
            values = explainer.shap_values(cases.features[explained], check_additivity=False)
            shares[explained] = np.maximum(values, 0) + 1e-9 * shares[explained]
        shares *= (self.passed[cases.events, cases.days] / shares.sum(axis=1))[:, None]
        return np.bincount(cases.links.ravel(), shares.ravel(), len(self._links)).astype(np.float64)

    def _without_disturbances(self, link: Dependency) -> Dependency:
        """A train's usual disturbance on the step hides as much of a hold, and so looks like more buffer."""
        usual = max(float(np.nanmean(self._steps.gains[link.event] - self.passed[link.event])), 0)
        buffer = max(link.response.buffer - usual * link.response.overlaps, 0)
        return link._replace(response=link.response._replace(buffer=buffer))

    def _predict(self, features: Floats) -> Floats:
        return np.asarray(np.maximum(self._trees.predict(features) - self._trees.predict(_NOBODY_LATE), 0))

    def _cases(self, events: Indices, carried: Delays, links: Sequence[Dependency]) -> _Cases:
        none: NDArray[np.int64] = np.zeros(0, np.int64)
        parts = [_Cases(none, none, _NOBODY_LATE[:0], _NOBODY_LATE[:0].astype(np.int64))]
        for event, own in zip(events.tolist(), carried, strict=True):
            if event not in self._into:
                continue
            features, numbers = np.zeros((len(own), 2, MOST_LINKS)), np.zeros(MOST_LINKS, np.int64)
            for place, number in enumerate(self._into[event]):
                source, _, _, response = links[number]
                features[:, 1 - response.overlaps, place] = response.effect(self._steps.filled[source], own)
                numbers[place] = number
            days = np.flatnonzero(features.any(axis=(1, 2)))
            order = np.argsort(-features[days], axis=2)
            ordered = np.take_along_axis(features[days], order, axis=2).reshape(-1, 2 * MOST_LINKS)
            parts.append(_Cases(np.full(len(days), event), days, ordered, numbers[order].reshape(ordered.shape)))
        return _Cases(*map(np.concatenate, zip(*parts, strict=True)))

    def _unusual_gains(self, event: int, seasons: Seasons) -> Floats:
        """The gains, less those that the step has on such a day without its links."""
        gains: Floats = self._steps.gains[event].astype(np.float64)
        known = ~np.isnan(gains)
        carried, passed = self._steps.carried[event, known].astype(np.float64), np.zeros(known.sum())
        for source, _, _, response in (self._links[number] for number in self._into[event]):
            effect = response.effect(self._steps.filled[source, known], carried)
            carried, passed = carried + effect * response.overlaps, passed + effect
        gains[known] = passed + without(orthonormal(seasons.columns(event)[known]), gains[known] - passed)
        return gains
