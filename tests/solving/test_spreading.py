"""`spread` against closed forms, dense matrix exponentials and `solve`."""

from functools import reduce

import numpy as np
import pytest
from scipy import integrate, linalg, special

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Tube

RATCHET = Case.load("ratchet")
TIMES = np.geomspace(1e-4, 1e3, 15)


def assert_holds(result, variance, mean=None, tol=1e-6, slack=1e-11):
    """The true errors are within the estimates, and those within the tolerance.

    The expected values are along x. `slack` is their own relative error.
    """
    found, error = result.variance[:, 0, 0], result.variance_error[:, 0, 0]
    assert np.all(np.abs(found - variance) <= error + slack * variance)
    assert np.all(error <= tol * result.variance.max(axis=(1, 2)))
    if mean is not None:
        size = np.abs(mean) + np.sqrt(variance)
        miss = np.abs(result.mean[:, 0] - mean)
        assert np.all(miss <= result.mean_error[:, 0] + slack * size)
    assert result.converged


def twice_integrated(rate, times):
    """∫∫ exp(−rate t), by Kummer's function, which keeps its digits at short times."""
    z = np.multiply.outer(times, rate)
    small = np.abs(z) < 1
    series = special.hyp1f1(1, 3, -np.where(small, z, 0) + 0j) / 2
    return (np.where(small, series, (z - 1 + np.exp(-z)) / z**2).T * times**2).T.real


def free_variance(times, speed, rate, dimension):
    return 2 * times + 2 * speed**2 / dimension * twice_integrated(rate, times)


@pytest.mark.parametrize("start", ["steady", "uniform"])
@pytest.mark.parametrize(
    ("particle", "fields", "rate"),
    [
        ({"dimension": 2, "gamma": 2}, {}, 4),
        ({"dimension": 3, "gamma": 2, "tumble_rate": 3}, {}, 11),
        ({"dimension": 1, "tumble_rate": 1, "reversal_rate": 2}, {}, 5),
        ({"dimension": 2, "gamma": 1}, {"rotation": 500}, 1 + 500j),
    ],
)
def test_a_free_swimmer_follows_its_exact_curve(particle, fields, rate, start):
    case = Case(Open(), Particle(Pe=1000, **particle), Fields(**fields))
    times = np.geomspace(1e-12, 1e9, 43)
    result = asympt.spread(case, times, start=start)
    exact = free_variance(times, 1000, rate, particle["dimension"])
    assert_holds(result, exact, 0 * times, tol=1e-9)


def test_a_large_drift_costs_the_variance_no_digits():
    swimmer = Particle(Pe=3, gamma=1, dimension=3)
    case = Case(Open([1, 1, 1]), swimmer, Fields(velocity=[1e5, 0, -2]))
    result = asympt.spread(case, TIMES)
    assert result.mean == pytest.approx(np.outer(TIMES, [1e5, 0, -2]), rel=1e-12)
    exact = np.multiply.outer(free_variance(TIMES, 3, 2, 3), np.eye(3))
    assert result.variance == pytest.approx(exact, rel=1e-10, abs=1e-15)


@pytest.mark.parametrize("engine", ["spectral", "elements"])
def test_taylor_and_aris_between_plates(engine):
    case = Case(Channel(top=0.5), Particle(), Fields(mean_flow=300))
    # u − ū = −ū Σ 6 (−1)ⁿ cos(2πny) / (πn)², and each mode decays at (2πn)².
    n = np.arange(1, 3000)
    squares = (6 * 300 / (np.pi * n) ** 2) ** 2 / 2
    times = TIMES[2::2]
    exact = 2 * times + 2 * twice_integrated((2 * np.pi * n) ** 2, times) @ squares
    assert_holds(asympt.spread(case, times, engine=engine), exact, 300 * times)


def test_taylor_and_aris_in_a_tube():
    case = Case(Tube(radius=1), Particle(), Fields(mean_flow=100))
    zeros = special.jn_zeros(1, 2000)
    exact = 2 * TIMES + 2e4 * twice_integrated(zeros**2, TIMES) @ (64 / zeros**4)
    assert_holds(asympt.spread(case, TIMES, start="uniform"), exact, 100 * TIMES)


@pytest.mark.parametrize(
    ("engine", "time"),
    [
        ("elements", 1e-8),
        *(
            pytest.param(*one, marks=pytest.mark.slow)
            for one in [("spectral", 1e-5), ("spectral", 1e-10), ("elements", 1e-13)]
        ),
    ],
)
def test_the_layers_at_the_walls_are_seen(engine, time):
    """A flat wall takes (8/3) √(t³/π) n_x² per unit of length from the variance."""
    case = Case(Channel("0.5 + 0.1*cos(2*pi*x)"))
    slope = 0.2 * np.pi * np.sin(2 * np.pi * np.arange(64) / 64)
    walls = 2 * np.mean(slope**2 / np.hypot(1, slope))
    exact = 2 * time - 8 / 3 * np.sqrt(time**3 / np.pi) * walls
    result = asympt.spread(case, time, engine=engine)
    assert_holds(result, np.array([exact]), slack=time + 1e-11)


def by_matrix_exponential(velocities, diffusivities, times, start):
    """The mean and the variance along the first axis of a periodic grid of unit size.

    With f = ∫ x P over all cells: P' = L P, f' = L f + (u − 2 ∂x) P, and
    <x²>' = 2 + 2 ∫ u f. Here u is measured from its steady mean.
    """
    shape = velocities[0].shape

    def derivative(axis):
        unit = np.fft.fft(np.eye(shape[axis]), axis=0)
        waves = 2j * np.pi * np.fft.fftfreq(shape[axis], 1 / shape[axis])
        factors = [np.eye(size) for size in shape]
        factors[axis] = np.fft.ifft(waves[:, None] * unit, axis=0).real
        return reduce(np.kron, factors)

    slopes = [derivative(axis) for axis in range(len(shape))]
    L = sum(
        D * d @ d - d * np.broadcast_to(u, shape).ravel()
        for d, u, D in zip(slopes, velocities, diffusivities, strict=True)
    )
    size = len(L)
    steady = np.linalg.solve(L + 1, np.ones(size))
    drift = velocities[0].ravel() @ steady
    u = velocities[0].ravel() - drift
    whole = np.pad(np.kron(np.eye(2), L), (0, 1))
    whole[size:-1, :size] = np.diag(u) - 2 * slopes[0]
    whole[-1, size:-1] = 2 * u
    first = steady if start == "steady" else np.full(size, 1 / size)
    states = np.array([linalg.expm(whole * t)[:, :size] @ first for t in times])
    lead = states[:, size:-1].sum(axis=1)
    return states[:, -1] + 2 * times - lead**2, lead + drift * times


@pytest.mark.parametrize("start", ["steady", "uniform"])
@pytest.mark.parametrize(
    ("depth", "force", "times"),
    [
        (100, 3000, [1e-5, 3e-4, 2e-3, 0.01, 0.05]),
        (100, 3000, [0.04]),  # alone, after a hundred turns
        (6, 1, [1e-3, 0.1, 10]),
    ],
)
def test_a_washboard_against_a_matrix_exponential(depth, force, times, start):
    fields = Fields(potential=f"{depth}*cos(2*pi*x)", velocity=[force])
    result = asympt.spread(Case(Open(), Particle(), fields), times, start=start)
    velocity = force + 2 * np.pi * depth * np.sin(2 * np.pi * np.arange(61) / 61)
    exact = by_matrix_exponential([velocity], [1], result.times, start)
    assert_holds(result, *exact, slack=1e-8)


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 9))]
)
def test_errors_are_honest_for_random_swimmers(seed):
    random = np.random.default_rng(seed)
    speed, force, turning = random.uniform([2, -30, -40], [12, 30, 40])
    gamma, depth, phase = random.uniform([2, 0, 0], [4, 1, 6])
    fields = Fields(
        potential=f"{depth}*cos(2*pi*x)",
        velocity=[force],
        rotation=turning,
    )
    activity = f"1 + 0.5*sin(2*pi*x + {phase})"
    case = Case(Open(), Particle(Pe=speed, gamma=gamma, activity=activity), fields)
    times, start = 10 ** random.uniform(-3.5, 0, 2), ["steady", "uniform"][seed % 2]

    x, theta = np.ix_(*(2 * np.pi * np.arange(n) / n for n in (19, 19)))
    swimming = speed * (1 + 0.5 * np.sin(x + phase)) * np.cos(theta)
    velocity = swimming + force + 2 * np.pi * depth * np.sin(x)
    velocities = [velocity, np.array(turning / (2 * np.pi))]
    diffusivities = [1, (gamma / (2 * np.pi)) ** 2]
    exact = by_matrix_exponential(velocities, diffusivities, times, start)
    for tol in (1e-2, 1e-4, 1e-7):
        result = asympt.spread(case, times, start=start, tol=tol)
        assert_holds(result, *exact, tol=tol, slack=1e-9)


@pytest.mark.slow
def test_strong_vortices_against_time_steps():
    """The equation for f of `by_matrix_exponential`, with P = 1, by Runge and Kutta."""
    flow = ["-500*sin(2*pi*x)*cos(2*pi*y)", "500*cos(2*pi*x)*sin(2*pi*y)"]
    case = Case(Open([1, 1]), Particle(), Fields(flow=flow))
    x, y = np.ix_(*[2 * np.pi * np.arange(81) / 81] * 2)
    u, v = -500 * np.sin(x) * np.cos(y), 500 * np.cos(x) * np.sin(y)
    d_x, d_y = np.ix_(*[2j * np.pi * np.fft.fftfreq(81, 1 / 81)] * 2)

    def rate(_, state):
        f = state[:-1].reshape(u.shape)
        plain, along_x, along_y = np.fft.fft2([f, u * f, v * f])
        change = (d_x**2 + d_y**2) * plain - d_x * along_x - d_y * along_y
        return np.append(np.fft.ifft2(change).real + u, 2 + 2 * np.mean(u * f))

    times, start = [0.0005, 0.003, 0.01], np.zeros(u.size + 1)
    steps = integrate.solve_ivp(
        rate, (0, 0.01), start, "DOP853", times, rtol=1e-10, atol=1e-13
    )
    for asked in (slice(None), slice(2, None)):
        result = asympt.spread(case, times[asked], tol=1e-5)
        assert_holds(result, steps.y[-1, asked], tol=1e-5, slack=1e-8)


@pytest.mark.parametrize(
    ("start", "mean", "variance"),
    [
        ("steady", [0.0016318028, 0.048954084], [0.021075507, 3.1986725]),
        pytest.param(
            "uniform",
            [-1.233566e-05, 0.035463758],
            [0.023153609, 3.3024567],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_ratchet_agrees_with_a_separate_element_solver(start, mean, variance):
    result = asympt.spread(RATCHET, [0.01, 0.3], start=start, tol=1e-4)
    assert_holds(result, np.array(variance), np.array(mean), tol=1e-4, slack=1e-7)


@pytest.mark.slow
def test_a_fast_swimmer_in_a_corner_tends_to_what_solve_gives():
    case = Case.load("sawtooth").set(Pe=100, gamma=10)  # by the multigrid
    solved = asympt.solve(case, tol=1e-2)
    result = asympt.spread(case, [100, 200], tol=1e-2)
    growth = np.diff(result.variance[:, 0, 0]) / 200
    assert growth == pytest.approx(solved.dispersion[0], rel=1e-2)
    assert result.mean[1] / 200 == pytest.approx(solved.drift, rel=1e-2)


@pytest.mark.slow
def test_long_times_give_the_drift_and_the_dispersion():
    fields = Fields(velocity=[3, 1], orienting=[0, 2])
    case = Case(Lattice([Disc((0.5, 0.5), 0.3)]), Particle(Pe=3, gamma=2), fields)
    solved = asympt.solve(case, tol=1e-4)
    result = asympt.spread(case, 1e9, start="uniform", tol=1e-3)
    assert result.mean[0] / 1e9 == pytest.approx(solved.drift, rel=1e-3)
    assert result.variance[0] / 2e9 == pytest.approx(solved.dispersion, abs=1e-3)
    assert result.dispersion == pytest.approx(solved.dispersion, abs=1e-3)


@pytest.mark.parametrize(("turning", "speed"), [(0, 10), (200, 600), (200, 1e4)])
def test_the_settling_time_is_the_last_exit_from_the_band(turning, speed):
    case = Case(Open(), Particle(Pe=speed, gamma=1), Fields(rotation=turning))
    times = np.linspace(1e-3, 20, 100_001)
    rate = 1 + 1j * turning
    limit = 1 + (speed**2 / 2 / rate).real
    ratio = (
        1
        + speed**2
        / 2
        * ((rate * times - 1 + np.exp(-rate * times)) / rate**2).real
        / times
    )
    last = times[np.abs(ratio / limit - 1) > 0.1].max()
    for asked in (0, 1e-6, [3, 1e6]):
        assert asympt.spread(case, asked).settling_time == pytest.approx(last, abs=3e-4)
