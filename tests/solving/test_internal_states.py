"""Internal states, in every command that solves."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import linalg

import asympt
from asympt import Case, Channel, Fields, Open, Particle, States

RATCHET = Channel("0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
TWO = States(names=["on", "off"], rates=[[0, "a"], ["b", 0]])
CARRIED = Case(
    Open(),
    fields=Fields(velocity=["v*on"]),
    parameters={"a": 3, "b": 5, "v": 8},
    states=TWO,
)
RUN_AND_REST = Case(
    RATCHET,
    Particle(Pe=6, gamma=1, activity="on", rotational_mobility="on + m*off"),
    parameters={"a": 4, "b": 12, "m": 20},
    states=States(names=["on", "off"], rates=[[0, "a*(1 + qx*y)"], ["b", 0]]),
)


@pytest.mark.parametrize("seed", range(6))
def test_random_chains_of_states(seed):
    """With the generator Q, D is the mean mobility plus the integral of ⟨δv δv⟩."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 7))
    rates = 10 ** rng.uniform(-2, 3, (count, count)) * (
        rng.random((count, count)) < 0.5
    )
    rates += np.roll(np.eye(count), 1, axis=1)
    np.fill_diagonal(rates, 0)
    speeds, mobilities = rng.normal(0, 5, count), rng.uniform(0.1, 2, count)
    names = [f"s{number}" for number in range(count)]

    def formula(values):
        return " + ".join(f"{v:.17g}*{n}" for v, n in zip(values, names, strict=True))

    case = Case(
        Open(period=2),
        Particle(mobility=formula(mobilities), diffusivity=3),
        Fields(velocity=[formula(speeds)]),
        states=States(names=names, rates=rates),
    )
    generator = rates - np.diag(rates.sum(axis=1))
    (shares,) = linalg.null_space(generator.T).T
    shares /= shares.sum()
    excess = speeds - shares @ speeds
    memory = np.linalg.solve(np.outer(np.ones(count), shares) - generator, excess)
    result = asympt.solve(case, average=names)
    assert result.drift[0] == pytest.approx(shares @ speeds, rel=1e-8)
    expected = shares @ (3 * mobilities + excess * memory)
    assert result.dispersion[0, 0] == pytest.approx(expected, rel=1e-8)
    assert result.averages == pytest.approx(shares, abs=1e-9)


@pytest.mark.parametrize("Pe", [5, pytest.param(300, marks=pytest.mark.slow)])
def test_backward_runs_are_reversals(Pe):
    """Where nothing tells the head from the tail, to swim backward is to turn round."""
    states = States(names=["ahead", "back"], rates=[[0, 7], [7, 0]])
    runs = Case(
        RATCHET, Particle(Pe=Pe, gamma=2, activity="ahead - back"), states=states
    )
    flips = Case(RATCHET, Particle(Pe=Pe, gamma=2, reversal_rate=7))
    first, second = (asympt.solve(case, tol=1e-4) for case in (runs, flips))
    assert abs(first.drift - second.drift) <= first.drift_error + second.drift_error
    errors = first.dispersion_error + second.dispersion_error
    assert abs(first.dispersion - second.dispersion) <= errors
    assert first.density(0.3, 0.2) == pytest.approx(second.density(0.3, 0.2), rel=0.01)


@pytest.mark.parametrize("cell", [RATCHET, Open(period=[1, 1])], ids=["walls", "open"])
def test_fast_switches_give_the_mean_particle(cell):
    """The corrections go as the other rates, a few hundred, over that of switching."""
    states = States(names=["on", "off"], rates=[[0, 3e6], ["1e6*(2 + sin(2*pi*x))", 0]])
    share = "(2 + sin(2*pi*x))/(5 + sin(2*pi*x))"
    fields = Fields(potential="cos(2*pi*x)*cos(2*pi*y)")
    switching = Case(
        cell, Particle(Pe=8, gamma=2, activity="on"), fields, states=states
    )
    mean = Case(cell, Particle(Pe=8, gamma=2, activity=share), fields)
    first, second = (asympt.solve(case, tol=1e-4) for case in (switching, mean))
    assert first.dispersion == pytest.approx(second.dispersion, rel=1e-3, abs=1e-4)


def test_a_flashing_ratchet_has_its_reference_values():
    """They come from a separate solver with elements of high order."""
    sawtooth = Fields(potential="on*8*min(x/0.9, (1 - x)/0.1)")
    case = Case(Open(), fields=sawtooth, parameters={"a": 30, "b": 40}, states=TWO)
    result = asympt.solve(case)
    assert abs(result.drift[0] + 1.06503016892) <= result.drift_error
    assert abs(result.dispersion[0, 0] - 0.702832921317) <= result.dispersion_error
    labels = [line.get_label() for line in case.plot(Figure().subplots()).lines]
    assert [one for one in labels if "(on)" in one or "(off)" in one]


def test_the_telegraph_process_spreads_as_it_should():
    times = np.array([0.01, 0.3, 20])
    result = asympt.spread(CARRIED, times)
    memory = 2 * 15 * (times / 8 - (1 - np.exp(-8 * times)) / 64)
    assert result.variance[:, 0, 0] == pytest.approx(2 * times + memory, rel=1e-6)
    # From equal shares, that of `on` rises from 1/2 to 5/8.
    mixed = asympt.spread(CARRIED, times, start="uniform")
    lag = (1 - np.exp(-8 * times)) / 8
    assert mixed.mean[:, 0] == pytest.approx(5 * times - lag, rel=1e-6)


def test_derivatives_and_series_agree():
    """The one comes from the adjoint, and the other from the hierarchy."""
    gradient = asympt.gradient(RUN_AND_REST, ["a", "m"], tol=1e-4)
    for number, name in enumerate(gradient.names):
        about = RUN_AND_REST.get(name)
        series = asympt.expand(RUN_AND_REST, name, order=1, about=about, tol=1e-4)
        for part in ("drift", "dispersion"):
            found = getattr(gradient, part)[number]
            error = getattr(gradient, f"{part}_errors")[number]
            error = error + getattr(series, f"{part}_errors")[1]
            assert np.all(np.abs(found - getattr(series, part)[1]) <= error)


def test_the_best_rate_of_release():
    """D − 1 = v² a b / (a + b)³ is greatest at b = a / 2."""
    best = asympt.optimise(
        CARRIED, maximise="dispersion", vary={"b": (0.1, 9)}, workers=1
    )
    assert best.case.get("b") == pytest.approx(1.5, rel=1e-2)


def test_a_sweep_and_a_series_in_Pe():
    particle = Particle(Pe=1, gamma=1, activity="on", rotational_mobility="on + 2*off")
    free = Case(Open(), particle, parameters={"a": 3, "b": 5}, states=TWO)
    # The polar order decays by the matrix [[1 + a, −b], [−a, 2 + b]].
    second = 5 / 8 * 7 / (4 * 7 - 15) / 2
    assert asympt.expand(free, "Pe", order=2).dispersion[2] == pytest.approx(second)
    swept = asympt.sweep(free, {"Pe": [1, 3]}, workers=1).dispersion.values.ravel()
    assert swept == pytest.approx(1 + second * np.array([1, 9]))
    fast = asympt.expand(free, "1/gamma", order=2)
    assert fast.dispersion[2] == pytest.approx(5 / 8 / 2)


def three(rates):
    return Case(Open(), states=States(names=["a", "b", "c"], rates=rates))


REFUSALS = {
    "rates must not be negative": lambda: three([[0, -1, 1], [1, 0, 1], [1, 1, 0]]),
    "from on to off: rates must not be negative": lambda: CARRIED.set(a=-1),
    "rates, in the state on: must not be negative": lambda: CARRIED.set(
        rates=[[0, "a*sin(2*pi*x)"], ["b", 0]]
    ),
    "from a to c, so the states do not all connect": lambda: three(
        [[0, 1, 0], [1, 0, 0], [1, 1, 0]]
    ),
    "from on to off, so": lambda: CARRIED.set(rates=[[0, "a*(x > 2)"], ["b", 0]]),
    "3 rows of 3": lambda: three([[0, 1], [1, 0]]),
    "from a to itself": lambda: three([[1, 1, 1], [1, 0, 1], [1, 1, 0]]),
    "list of rows": lambda: three([1, 2, 3]),
    "needs the names": lambda: States(rates=[[0, 1], [1, 0]]),
    "named twice": lambda: States(names=["a", "a"], rates=[[0, 1], [1, 0]]),
    "already know": lambda: States(names=["a", "qx"], rates=[[0, 1], [1, 0]]),
    "both a parameter and a state": lambda: CARRIED.set(names=["a", "off"]),
    "Pe cannot depend on the state on": lambda: CARRIED.set(Pe="on", gamma=1),
    "in the state off: mobility must be positive": lambda: CARRIED.set(mobility="on"),
    "mobility, in the state off": lambda: CARRIED.set(mobility="9*on + sin(2*pi*x)"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(asympt.InputError, match=message):
        REFUSALS[message]()


def test_a_case_file_keeps_the_states_and_idle_ones_are_noted():
    assert Case.from_toml(RUN_AND_REST.to_toml()) == RUN_AND_REST
    assert any(
        "no formula tells" in note for note in CARRIED.set(velocity=["v"]).notes()
    )
