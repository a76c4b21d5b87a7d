"""The statistics under `history`, against worked examples, SciPy and known laws."""

import numpy as np
import pytest
from scipy import stats

from pespsat.delays.history.correlation import correlation, orthonormal, p_values, scores, threshold
from pespsat.delays.history.hidden import StepDays, fit_laws
from pespsat.delays.history.response import Response, fit_response
from pespsat.delays.history.split import shapley_value_of_others


def test_the_example_of_transmission():
    incoming = np.array([0.0, 2, 4, 6, 8])
    gained = Response(3, 1, True, np.inf).effect(incoming, np.zeros(5))
    assert gained.tolist() == [0, 0, 1, 3, 5]
    assert correlation(incoming, gained) == pytest.approx((0.948, 0.949, 0.65), abs=5e-4)
    assert fit_response(incoming, np.zeros(5), gained, orthonormal(np.ones((5, 1))))[0][:2] == pytest.approx((3, 1))


@pytest.mark.parametrize(("own", "others", "both", "primary", "secondary"), [(3, 5, 5, 1.5, 3.5), (1, 3, 6, 2, 4)])
def test_the_examples_of_shapley_values(own, others, both, primary, secondary):
    assert shapley_value_of_others(own, others, both) == secondary
    assert shapley_value_of_others(others, own, both) == primary


@pytest.mark.parametrize(
    "truth", [Response(90, 1, True, np.inf), Response(0, 0.5, False, np.inf), Response(60, 1, True, 180.5)]
)
def test_a_response_is_found_again(truth):
    incoming, carried = np.random.default_rng(1).exponential([[200], [40]], (2, 300))
    found, _ = fit_response(incoming, carried, truth.effect(incoming, carried), orthonormal(np.ones((300, 1))))
    assert found.effect(incoming, carried) == pytest.approx(truth.effect(incoming, carried), abs=2)
    assert (found.overlaps, found.limit) == truth[2:]


def test_scores_keep_order_and_ties():
    values = np.random.default_rng(2).integers(0, 6, (3, 40)).astype(float)
    assert np.array_equal(stats.rankdata(scores(values), axis=1), stats.rankdata(values, axis=1))
    assert np.array_equal(scores(np.append(values[0], np.nan)), np.append(scores(values[0]), 1))


def test_trains_that_share_only_the_weather_are_seldom_significant():
    random = np.random.default_rng(3)
    level = random.normal(0, 1, 200)
    delays = np.maximum(random.exponential(np.exp(0.6 * level), (400, 200)) - 2, 0)
    constant = orthonormal(np.ones((200, 1)))
    weather = orthonormal(np.column_stack([np.ones(200), level, np.exp(0.6 * level)]))
    ranked = scores(delays)
    blind, aware = (
        np.concatenate([p_values(ranked[:200], gains, basis, basis) for gains in ranked[200:]])
        for basis in (constant, weather)
    )
    assert np.mean(blind < 0.01) > 0.3
    assert np.mean(aware < 0.01) < 0.015
    assert np.mean(aware < 0.001) < 0.002


def test_the_correction_is_that_of_benjamini_and_hochberg():
    found = np.random.default_rng(4).random(50) ** 6
    adjusted = stats.false_discovery_control(np.append(found, np.ones(150)))[:50]
    assert 0 < np.sum(adjusted <= 0.05) < 50
    assert np.array_equal(found <= threshold(found, 200, 0.05), adjusted <= 0.05)


@pytest.mark.parametrize(("chance", "mean", "noise"), [(1, 40, 0), (0.25, 150, 0), (0.25, 150, 15)])
def test_a_disturbance_is_seen_through_its_supplement(chance, mean, noise):
    random, samples = np.random.default_rng(5), []
    for supplement in (0, 30, 60, 120) * 3:
        before = random.exponential(120, 1500) * (random.random(1500) < 0.5)
        change = random.exponential(mean, 1500) * (random.random(1500) < chance) + random.normal(0, noise, 1500)
        samples.append(StepDays(before.round(), np.maximum(before + change - supplement, 0).round(), 300))
    chances, expected, supplements, _ = np.array(fit_laws(samples, 1)).T
    assert supplements == pytest.approx([0, 30, 60, 120] * 3, abs=7)
    assert expected == pytest.approx(chance * mean, rel=0.2)
    assert chances == pytest.approx(chance, rel=0.2)
