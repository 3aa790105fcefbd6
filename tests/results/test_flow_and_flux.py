"""The flow and the flux at points, against conservation laws and closed forms.

U and D are quadratic in the fields' error, so at tol = 1e-6 the flux, which holds a
gradient, has errors of about 1e-3 of its terms. Means converge as U does.
"""

import pickle

import numpy as np
import pytest

import asympt
from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    Lattice,
    Open,
    Particle,
    States,
    Tube,
    Walls,
)

slow = pytest.mark.slow
WALL = "0.6 + 0.1*sin(pi*x) + 0.03*cos(2*pi*x)"
SWIMMER = {"speed": 2, "diffusivity": 0.7, "rotational_diffusivity": 2}
TWO = States(names=["run", "rest"], rates=[[0, "3 + cos(pi*x)"], [2, 0]])
TILTED = [[2, 0], [0.7, 1.5]]
WAVE = "2*pi*(x - 0.7*y/1.5)/2"


def wall(x):
    return 0.6 + 0.1 * np.sin(np.pi * x) + 0.03 * np.cos(2 * np.pi * x)


def slope(x):
    return np.pi * (0.1 * np.cos(np.pi * x) - 0.06 * np.sin(2 * np.pi * x))


def swimmer(**keys):
    return Particle(**SWIMMER | keys)


def in_channel(fields=None, walls=None, states=None, **keys):
    parts = {"fields": fields, "walls": walls, "states": states}
    given = {name: part for name, part in parts.items() if part}
    return Case(Channel(WALL, period=2), swimmer(**keys), **given)


ROD_IN_FLOW = in_channel(
    Fields(mean_flow=1.5, potential="y*cos(pi*x)"), mobility=[1.5, 1], shape_factor=0.8
)
BETWEEN_WALLS = [
    pytest.param(ROD_IN_FLOW, None, id="rods in flow", marks=slow),
    pytest.param(ROD_IN_FLOW, "elements", id="on a mesh", marks=slow),
    pytest.param(
        in_channel(Fields(velocity=["1 + rest*qx", "y"]), states=TWO, activity="run"),
        None,
        id="states",
        marks=slow,
    ),
    pytest.param(
        Case(
            Tube(WALL, period=2),
            swimmer(dimension=3, speed=1, mobility=[1.5, 1]),
            Fields(mean_flow=1),
        ),
        "spectral",
        id="rods in a tube",
    ),
    pytest.param(
        Case(Tube(WALL, period=2), swimmer(dimension=3), Fields(mean_flow=1)),
        "elements",
        id="a tube's mesh",
        marks=slow,
    ),
    pytest.param(
        in_channel(
            Fields(flow=["1 + y", "sin(pi*x)"], orienting=[1, 1]), activity="1 + qx/2"
        ),
        None,
        id="prescribed flow",
        marks=slow,
    ),
    pytest.param(
        in_channel(Fields(velocity=["1 + 2*sin(2*pi*t/3)"], time_period=3)),
        None,
        id="rocked",
        marks=slow,
    ),
    pytest.param(
        in_channel(Fields(mean_flow=1), Walls(adsorption=1, desorption=2)),
        None,
        id="sticky",
        marks=slow,
    ),
    pytest.param(
        in_channel(Fields(mean_flow=1), Walls(reflection="mirror")),
        None,
        id="mirror",
        marks=slow,
    ),
]


def divergence(result, x, y, z=0.0, t=None, step=1e-5):
    point = np.array(np.broadcast_arrays(x, y, z))
    total = 0
    for axis in range(result.flux(0.0).size):
        shift = step * np.eye(3)[axis][:, None]
        ahead, behind = (result.flux(*(point + s * shift), t=t) for s in (1, -1))
        total += (ahead - behind)[:, axis] / (2 * step)
    return total


@pytest.mark.parametrize(("case", "engine"), BETWEEN_WALLS)
def test_the_flux_carries_the_drift_through_every_section(case, engine):
    result, is_tube = asympt.solve(case, engine=engine), isinstance(case.cell, Tube)
    x = np.arange(32)[:, None] / 16
    s, weights = np.polynomial.legendre.leggauss(24)
    if is_tube:  # at an azimuth at which neither y nor z vanishes
        r = wall(x) * (1 + s) / 2
        flux, weights = result.flux(x, 0.6 * r, -0.8 * r), weights * r * wall(x)
    else:
        flux, weights = result.flux(x, wall(x) * s), weights * wall(x)
    through = (flux[..., 0] * weights).sum(axis=1) / weights.sum(axis=1).mean()
    expected = result.drift[0] / (1 - (result.stuck_fraction or 0))
    assert through.mean() == pytest.approx(expected, rel=1e-4)
    assert through == pytest.approx(expected, rel=2e-3)

    x = x[:, 0]
    y, z = (0.6 * wall(x), -0.8 * wall(x)) if is_tube else (wall(x), 0 * x)
    on_wall = result.flux(x, y, z)
    outward = on_wall[:, 1] * y / wall(x) + on_wall[:, -1] * z / wall(x)
    assert np.abs(outward - slope(x) * on_wall[:, 0]).max() < 1e-2 * SWIMMER["speed"]
    assert np.isnan(result.flux(x, 1.01 * y, 1.01 * z)).all()
    if is_tube:  # on whose axis terms in 1/r have a limit
        on_axis = result.flux(x, 0)
        assert on_axis == pytest.approx(result.flux(x, 1e-3), abs=1e-2)


def test_in_an_oblique_cell_the_flux_has_the_drift_as_its_mean_and_no_divergence():
    fields = Fields(potential=f"cos({WAVE})*sin(2*pi*y/1.5)/2", velocity=[1, 0.5])
    case = Case(Open(period=TILTED), swimmer(mobility=[1.4, 1]), fields)
    result = asympt.solve(case, tol=1e-8)
    x, y = (np.indices((24, 24)).reshape(2, -1).T / 24 @ TILTED).T
    flux = result.flux(x, y)
    assert flux.mean(axis=0) == pytest.approx(result.drift, rel=1e-7)
    assert np.ptp(flux) > 0.3
    # Each of its terms is about the flux times the wavenumber, or 5.
    assert np.abs(divergence(result, x[::17], y[::17])).max() < 5e-3


def test_in_time_the_flux_conserves_the_particles():
    fields = Fields(potential="cos(pi*x - 2*pi*t/3)*run", time_period=3)
    case = Case(
        Open(period=2),
        swimmer(dimension=1, rotational_diffusivity=0, tumble_rate=1),
        fields,
        states=TWO,
    )
    result = asympt.solve(case, tol=1e-9)
    x, t = np.random.default_rng(0).uniform(-3, 5, (2, 20))
    growth = (result.density(x, t=t + 1e-5) - result.density(x, t=t - 1e-5)) / 2e-5
    assert np.abs(growth).max() > 0.3
    assert divergence(result, x, 0.0, t=t) == pytest.approx(-growth, abs=1e-3)
    assert result.flux(x)[:, 0] == pytest.approx(result.drift[0], rel=1e-4)


def test_the_flux_is_continuous_on_the_kinks_of_a_potential():
    fields = Fields(potential="3*min(x/0.9, (1 - x)/0.1)", velocity=[2])
    result = asympt.solve(Case(Open(), fields=fields), tol=1e-9)
    flux = result.flux([0, 0.5, 0.9, 1, -0.1])[:, 0]
    assert flux == pytest.approx(result.drift[0], rel=1e-3)


def test_an_absorbing_wall_takes_its_reactivity_times_the_density():
    result = asympt.solve(Case(Channel(0.6), swimmer(), walls=Walls(reactivity=1.3)))
    flux = result.flux(0, [-0.6, 0.6])[:, 1]
    assert flux == pytest.approx(1.3 * result.density(0, 0.6) * np.array([-1, 1]), 1e-3)


@pytest.mark.parametrize("diameter", [0, 1])
@pytest.mark.parametrize(("cell", "peak"), [(Channel, 1.5), (Tube, 2)])
def test_a_tracer_is_carried_by_poiseuilles_flow(cell, peak, diameter):
    tracer = Particle(diffusivity=0.3, diameter=diameter, dimension=3)
    result = asympt.solve(Case(cell(2, period=5), tracer, Fields(mean_flow=4)))
    y = np.array([-1.9, -1, 0, 0.3, 2.1])
    expected = np.outer(np.where(y < 2, 4 * peak * (1 - y**2 / 4), np.nan), [1, 0, 0])
    assert result.flow(1, y) == pytest.approx(expected, abs=1e-8, nan_ok=True)
    expected[0] += np.nan if diameter else 0  # beyond the centre's reach
    assert result.flux(1, y) == pytest.approx(expected, abs=1e-8, nan_ok=True)


@pytest.mark.parametrize("diameter", [0, 0.2])
@slow
def test_the_flow_past_posts_has_its_mean_and_does_not_slip(diameter):
    posts = Lattice([Disc((1, 0.7), 0.4)], period=TILTED)
    case = Case(posts, Particle(diameter=diameter), Fields(mean_flow=[3, -1]))
    result = asympt.solve(case, tol=1e-5)
    x, y = (np.indices((40, 40)).reshape(2, -1).T / 40 @ TILTED).T
    # The sum over the whole cell is of second order, since the flow is continuous.
    mean = np.nansum(result.flow(x, y), axis=0) / x.size / result.porosity
    assert mean == pytest.approx([3, -1], rel=3e-3)
    rim = 0.4 * (1 + 1e-4) * np.exp(1j * np.arange(7))
    assert np.abs(result.flow(1 + rim.real, 0.7 + rim.imag)).max() < 1e-2
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy.flux(x, y), result.flux(x, y), equal_nan=True)


def test_a_prescribed_flow_is_given_at_a_time_or_as_its_mean():
    fields = Fields(flow=["1 + sin(pi*y)*cos(t)", 0], time_period="2*pi")
    result = asympt.solve(Case(Open(period=[1, 2]), Particle(diffusivity=3), fields))
    assert result.flow(0, 0.3, t=8) == pytest.approx(
        [1 + np.sin(0.3 * np.pi) * np.cos(8), 0]
    )
    assert result.flow(0, 0.3) == pytest.approx([1, 0])


@pytest.mark.parametrize("diameter", [0, pytest.param(0.2, marks=slow)])
def test_in_a_duct_the_flow_is_boussinesqs_and_the_flux_has_the_drift(diameter):
    particle = swimmer(dimension=3, speed=1, diameter=diameter)
    case = Case(Channel(1, depth=1), particle, Fields(mean_flow=2))
    result = asympt.solve(case, tol=1e-5)
    n = np.arange(1, 200, 2)[:, None] * np.pi
    y, z = np.array([0, 0.5, -0.93]), np.array([0, -0.45, 0.2])
    across = 1 - np.exp(n * (abs(y) - 1)) * (1 + np.exp(-2 * n * abs(y))) / (
        1 + np.exp(-2 * n)
    )
    series = (across * np.sin(n * (z + 0.5)) / n**3).sum(axis=0)
    mean = (2 * (1 - np.tanh(n) / n) / n**4).sum()
    assert result.flow(7, y, z)[:, 0] == pytest.approx(2 * series / mean, abs=5e-3)
    assert np.isnan(result.flow(0, 0, 0.51)).all()

    s, weights = np.polynomial.legendre.leggauss(40)
    assert weights @ result.flow(0, s, None)[:, 0] / 2 == pytest.approx(2, rel=1e-4)
    y = s * (1 - diameter / 2)
    assert weights @ result.density(0, y, None) / 2 == pytest.approx(1, rel=1e-4)
    drift = weights @ result.flux(0, y, None)[:, 0] / 2
    assert drift == pytest.approx(result.drift[0], rel=1e-4)
    # An image is a mean over the true depth, and the centres fill only a part of that.
    count = 2 * result.pixel_density([0, 1], [-1, 1]).item()
    assert count == pytest.approx((2 - diameter) * (1 - diameter), rel=1e-9)


def test_a_pulsed_flow_follows_its_formula():
    fields = Fields(mean_flow="1 + 2*sin(t)", time_period="2*pi")
    result = asympt.solve(Case(Channel(2, period=3), Particle(diffusivity=5), fields))
    for field in (result.flow, result.flux):
        assert field(0, 1, t=8)[0] == pytest.approx(1.125 * (1 + 2 * np.sin(8)))
        assert field(0, 1)[0] == pytest.approx(1.125)


def test_bad_coordinates_are_refused(ratchet_solution):
    for x, y in (([0, 1], [0, 1, 2]), ("here", 0), (np.nan, 0)):
        with pytest.raises(asympt.InputError, match="coordinates must be"):
            ratchet_solution.flux(x, y)
    assert ratchet_solution.flux([]).shape == (0, 2)
