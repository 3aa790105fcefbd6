"""A converged result lies within three times its estimate, whatever the command."""

import pytest
from depth_trials import DEPTH_TRIALS, QUICK_SEEDS
from study import MARGIN, outcome_of
from trials import TRIALS

#: The share of cases that must get an answer.
ANSWERED = 0.97


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: trial.__name__)
def test_a_few_cases_of_each_kind_are_answered_within_their_estimates(trial):
    outcomes = [outcome_of(trial, seed) for seed in range(1 + TRIALS[trial] // 40)]
    assert [one for one in outcomes if one.excess > MARGIN] == []
    assert any(not one.no_answer for one in outcomes)


@pytest.mark.slow
def test_a_thousand_cases_are_answered_within_their_estimates():
    outcomes = [
        (trial.__name__, outcome_of(trial, seed))
        for trial, count in TRIALS.items()
        for seed in range(count)
    ]
    assert len(outcomes) >= 1000
    assert [(name, one) for name, one in outcomes if one.excess > MARGIN] == []
    assert sum(not one.no_answer for _, one in outcomes) >= ANSWERED * len(outcomes)


@pytest.mark.parametrize("trial", QUICK_SEEDS, ids=lambda trial: trial.__name__)
def test_a_few_cases_between_plates_are_answered_within_their_estimates(trial):
    for seed in QUICK_SEEDS[trial]:
        outcome = outcome_of(trial, seed)
        assert not outcome.no_answer
        assert outcome.excess <= MARGIN


@pytest.mark.slow
@pytest.mark.parametrize("trial", DEPTH_TRIALS, ids=lambda trial: trial.__name__)
def test_many_cases_between_plates_are_answered_within_their_estimates(trial):
    outcomes = [outcome_of(trial, seed) for seed in range(DEPTH_TRIALS[trial])]
    assert [one for one in outcomes if one.excess > MARGIN] == []
    assert 2 * sum(not one.no_answer for one in outcomes) >= len(outcomes)
