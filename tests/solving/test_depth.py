"""Cells between two plates, and pulsed flows, against answers found in other ways."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import asympt
from asympt import Case, Channel, Disc, Fields, InputError, Lattice, Particle, Walls
from asympt.cli import main
from asympt.model.scaling import scale
from asympt.solving.flow import sample_unit_flows

POSTS = Lattice([Disc((0.5, 0.5), 0.3)])
DUCT, SLIT = Channel(0.5, depth=0.5), Lattice([], depth=0.5)
SWIMMER = Particle(Pe=3, gamma=2, dimension=3)
FLOW = Fields(mean_flow=5)


def is_within_estimate(result, drift, dispersion, uncertainty=1e-10):
    """A converged result lies within three times its estimate."""
    allowed = 3 * result.drift_errors[0] + uncertainty
    meets_drift = abs(result.drift[0] - drift) <= allowed
    allowed = 3 * result.dispersion_errors[0, 0] + uncertainty
    return meets_drift and abs(result.dispersion[0, 0] - dispersion) <= allowed


class DuctSeries:
    """The flow of unit mean in a rectangle, as a double series of odd cosines."""

    def __init__(self, width, depth, terms=800):
        self._odd, self._sides = np.arange(1, 2 * terms, 2), np.array([width, depth])
        signs = (-1.0) ** (self._odd // 2) / self._odd
        self._waves = np.pi * self._odd / self._sides[:, None]
        self._series = np.outer(signs, signs) / np.add.outer(*self._waves**2)
        self._series /= (2 / np.pi) ** 2 * signs @ self._series @ signs

    def flow(self, y, z):
        along_y, along_z = map(np.outer, (y, z), self._waves)
        return np.sum(np.cos(along_y) @ self._series * np.cos(along_z), axis=1)

    def taylor(self):
        """Σ ⟨u φ⟩² / λ, over the modes φ of diffusion between reflecting walls."""
        odd, even = self._odd, np.arange(0, 400, 2)[:, None]
        overlaps = 2 / np.pi * (-1.0) ** (odd // 2) * odd / (odd**2 - even**2)
        overlaps[1:] *= np.sqrt(2)
        rates = np.add.outer(*(np.pi * even.T / self._sides[:, None]) ** 2)
        rates[0, 0] = np.inf
        return np.sum((overlaps @ self._series @ overlaps.T) ** 2 / rates)


@pytest.mark.parametrize(("width", "depth"), [(1, 1), (2, 1), (4, 0.2), (0.2, 1.5)])
def test_a_duct_has_the_flow_and_the_dispersion_of_the_series(width, depth):
    case = Case(Channel(width / 2, depth=depth), fields=Fields(mean_flow=30))
    result, series = asympt.solve(case), DuctSeries(width, depth)
    assert set(result.resolution) == {"orientation", "y", "z"}  # and no x
    assert is_within_estimate(result, 30, 1 + 900 * series.taylor(), 1e-7)

    y, z = np.random.default_rng(0).uniform(-0.45, 0.45, (2, 20)) * [[width], [depth]]
    flow = result.flow(0.3, y, z) / 30
    # A field is accurate to about the square root of the tolerance.
    assert flow[:, 0] == pytest.approx(series.flow(y, z), abs=1e-3)
    assert not flow[:, 1:].any()


def test_a_duct_on_a_mesh_has_them_too():
    """A vanishing potential along x calls for the solver in three dimensions."""
    fields = Fields(mean_flow=30, potential="1e-9*cos(2*pi*x)")
    result = asympt.solve(Case(DUCT, fields=fields), tol=1e-4)
    series = DuctSeries(1, 0.5)
    assert "order" in result.resolution
    assert is_within_estimate(result, 30, 1 + 900 * series.taylor())
    flow = result.flow(0.3, 0.4, 0.1) / 30
    assert flow == pytest.approx([series.flow([0.4], [0.1])[0], 0, 0], abs=1e-2)


@pytest.mark.parametrize(("width", "depth"), [(0.27, 0.16227), (0.103, 0.16171)])
def test_an_odd_order_that_adds_nothing_across_a_gap_hides_no_error(width, depth):
    fields = Fields(mean_flow=106, potential="1e-9*cos(2*pi*x)")
    result = asympt.solve(Case(Channel(width, 0, depth=depth), fields=fields), tol=1e-3)
    assert is_within_estimate(
        result, 106, 1 + 106**2 * DuctSeries(width, depth).taylor()
    )


POINTS = np.array([[0.5, 0.0], [0.1, 0.3], [0.85, 0.8], [0.3, 0.12]])


@cache
def flow_among_posts(depth, heights=(0.0,)):
    """At the points, and at these shares of the depth."""
    case = scale(Case(replace(POSTS, depth=depth), fields=FLOW))
    heights = None if depth is None else depth * np.array(heights)
    return sample_unit_flows(case, POINTS, heights)[0]


def test_a_deep_cell_tends_to_the_flow_in_the_plane():
    """The layers at the plates displace a fixed flux, so the gap falls as 1 / depth."""
    plane = flow_among_posts(None).velocity
    gaps = [flow_among_posts(h).velocity[:, 0, :2] - plane for h in (10, 40)]
    assert 4 * gaps[1] == pytest.approx(gaps[0], rel=0.05, abs=1e-4)
    # Each layer is thinner than the gap of 0.4 between the posts.
    assert 0 < np.abs(gaps[1]).max() < 2 * 0.4 / 40 * np.abs(plane).max()


def test_a_shallow_cell_tends_to_the_flow_of_hele_shaw():
    """That is a parabola times potential flow, whose potential is a tracer's x + b."""
    tracer, step = asympt.solve(Case(POSTS)), 1e-4
    slopes = [
        tracer.b(*(POINTS + shift).T, theta=0) - tracer.b(*(POINTS - shift).T, theta=0)
        for shift in step * np.eye(2)
    ]
    slopes = np.array(slopes)[..., 0].T * 2 * np.pi / (2 * step)
    potential_flow = ([1, 0] + slopes) / tracer.dispersion[0, 0]
    flow = flow_among_posts(0.002, (0.0, 0.25)).velocity[..., :2]
    # The posts seem larger by about a third of the depth.
    assert flow[:, 0] == pytest.approx(1.5 * potential_flow, abs=0.02)
    assert flow[:, 1] == pytest.approx(0.75 * flow[:, 0], abs=1e-4)


def test_the_flow_among_posts_is_three_dimensional_and_solenoidal():
    flow = flow_among_posts(0.5, (-0.5, -0.3, 0.3))
    on_plate, below, above = flow.velocity.swapaxes(0, 1)
    assert np.abs(on_plate).max() < 1e-12
    assert above * [1, 1, -1] == pytest.approx(below)
    rising = np.abs(flow.gradient[:, 1:, 2, 2]).max()
    divergence = np.trace(flow.gradient[:, 1:], axis1=2, axis2=3)
    assert np.abs(divergence).max() < 0.05 * rising


RODS = Particle(Pe=5, gamma=2, dimension=3, shape_factor=0.8)
CORRUGATED = Channel("0.3 + 0.08*sin(2*pi*x)", depth=0.25)
RATCHET = Channel("0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
PULSES = Fields(mean_flow="30*sin(2*pi*t/0.2)", time_period=0.2)


@pytest.mark.parametrize(
    ("case", "drift", "dispersion", "uncertainty"),
    [
        (Case(DUCT, RODS, Fields(mean_flow=2)), 0.384874830792, 1.74379825503, 1e-10),
        (Case(CORRUGATED).set(mean_flow=60), 60, 6.78888595601, 1e-5),
        (Case(POSTS).set(depth=0.25, mean_flow=20), 20, 3.538282501, 4e-5),
        (Case(RATCHET, fields=PULSES), 0, 2.62131838391, 1e-5),
    ],
    ids=["rods in a duct", "shallow channel", "shallow posts", "pulsed ratchet"],
)
def test_values_from_a_separate_solver(case, drift, dispersion, uncertainty):
    result = asympt.solve(case, tol=1e-3)
    assert is_within_estimate(result, drift, dispersion, uncertainty)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"Pe": 400, "gamma": 10},
        {"reflection": "mirror"},
        {"reactivity": 2, "diameter": 0.1},
        {"adsorption": 1, "desorption": 3, "mobility": "1 - exp(-distance/0.1)/2"},
    ],
    ids=["plain", "fast", "mirror", "reactive bead", "sticky and hindered"],
)
@pytest.mark.parametrize("gravity", [0, 2])
def test_a_slit_is_a_flat_channel_on_its_side(keys, gravity):
    def solved(cell, up):
        pull = gravity * np.array(up)
        fields = Fields(mean_flow=4, velocity=list(-pull), orienting=list(2 * pull))
        return asympt.solve(Case(cell, RODS, fields).set(**keys), tol=1e-3)

    slit, flat = solved(SLIT, [0, 0, 1]), solved(Channel(0.25), [0, 1, 0])
    uncertainty = 3 * max(flat.drift_error, flat.dispersion_error)
    assert is_within_estimate(slit, flat.drift[0], flat.dispersion[0, 0], uncertainty)


def test_all_four_walls_of_a_duct_absorb():
    result = asympt.solve(Case(DUCT, walls=Walls(reactivity="inf")))
    assert result.decay_rate == pytest.approx(np.pi**2 * (1 + 1 / 0.5**2), rel=1e-6)


@pytest.mark.parametrize(("where", "area"), [("1", 3), ("nz > 0", 1), ("abs(ny)", 1)])
def test_the_normal_tells_the_sticky_walls_of_a_duct_apart(where, area):
    walls = Walls(adsorption=f"3*({where})", desorption=2)
    stuck = 1.5 * area / 0.5  # over the free particles
    result = asympt.solve(Case(DUCT, walls=walls))
    assert result.stuck_fraction == pytest.approx(stuck / (1 + stuck), rel=1e-6)


def test_a_bead_keeps_clear_of_the_slow_fluid_on_all_walls():
    result = asympt.solve(Case(DUCT, Particle(diameter=0.2), FLOW))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    y, z = np.meshgrid(0.4 * nodes, 0.15 * nodes)
    flow = DuctSeries(1, 0.5).flow(y.ravel(), z.ravel()).reshape(y.shape)
    assert result.drift[0] == pytest.approx(5 * weights @ flow @ weights / 4, rel=1e-6)


def test_a_tracer_that_nothing_moves_along_z_is_solved_in_the_plane():
    fields = Fields(potential="cos(2*pi*x)")
    plane = asympt.solve(Case(POSTS, fields=fields), tol=1e-4)
    deep = asympt.solve(plane.case.set(depth=0.3), tol=1e-4)
    assert deep.resolution == plane.resolution
    assert np.array_equal(deep.dispersion, plane.dispersion)
    assert np.isnan(deep.density(0, 0, [0.14, 0.16])).tolist() == [False, True]

    # A potential that is a sum leaves the motions in the plane and along z independent.
    settling = deep.case.set(potential="cos(2*pi*x) + 10*z")
    result = asympt.solve(settling, tol=1e-3, average="z")
    assert is_within_estimate(result, 0, plane.dispersion[0, 0], plane.dispersion_error)
    assert result.averages[0] == pytest.approx(0.1 - 0.15 / np.tanh(1.5), rel=1e-3)


@pytest.mark.parametrize("cell", [SLIT, Channel(0.25)], ids=["slit", "channel"])
def test_a_pulsed_flow_has_the_dispersion_of_aris(cell):
    steady, amplitude, frequency = 3, 20, 2 * np.pi / 0.05
    formula = f"{steady} + {amplitude}*cos(2*pi*t/0.05)"
    case = Case(cell, fields=Fields(mean_flow=formula, time_period=0.05))
    n = np.arange(1, 2000)
    weights, rates = 18 / (np.pi * n) ** 4, (2 * np.pi * n / 0.5) ** 2
    of_pulses = amplitude**2 / 2 * rates / (rates**2 + frequency**2)
    dispersion = 1 + weights @ (steady**2 / rates + of_pulses)
    assert is_within_estimate(asympt.solve(case), steady, dispersion)


def test_the_series_in_pe_leads_to_the_full_solution():
    case = Case(DUCT, SWIMMER, Fields(mean_flow=2))
    series = asympt.expand(case, "Pe", order=2, tol=1e-5)
    misses = [
        asympt.solve(case.set(Pe=Pe), tol=1e-5).drift[0] - series(Pe).drift[0]
        for Pe in (1, 2)
    ]
    # The first order has no share in the error, so that falls at least as Pe³.
    assert 7 < misses[1] / misses[0] < 17


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: Case(DUCT, Particle(Pe=1, gamma=1)), "depth.*set dimension = 3"),
        (lambda: Case(Channel(0.5, depth=0)), "depth must be positive"),
        (lambda: Case(Channel(0.5, depth=1e-6)), "depth is 1e-06: too narrow"),
        (lambda: Case(Channel(0.5, depth="1 + x")), "depth: cannot depend on x"),
        (lambda: Case(SLIT, Particle(diameter=0.6)), "too wide.*between the plates"),
        (lambda: Case(Channel(0.5)).set(potential="z"), "unless it has a depth"),
        (lambda: Case(DUCT).set(mean_flow="sin(t)"), "need a time_period"),
        (lambda: Case(DUCT).set(mean_flow="y"), "mean_flow: cannot depend on y"),
        (lambda: asympt.gradient(Case(DUCT)), "gradient does not support depth"),
        (lambda: asympt.gradient(Case(RATCHET, fields=PULSES)), "mean_flow.* on t"),
        (lambda: asympt.expand(Case(DUCT), "depth", order=1), "holds depth fixed"),
        (
            lambda: asympt.expand(Case(DUCT, SWIMMER), "Pe", order=2, symbols=[]),
            "does not support depth",
        ),
        (
            lambda: asympt.solve(Case(DUCT, fields=FLOW), engine="spectral"),
            "spectral engine does not support depth",
        ),
    ],
)
def test_refusals_name_their_cause(request_, message):
    with pytest.raises(InputError, match=message):
        request_()


def test_dedalus_hands_a_depth_over():
    result = asympt.solve(Case(SLIT, fields=FLOW), engine="dedalus")
    assert result.engine == "elements"
    assert result.dispersion[0, 0] == pytest.approx(1 + (5 * 0.5) ** 2 / 210)


def test_a_case_beyond_reach_is_given_its_simulation(capsys):
    settings = ["--set", "depth=20", "--set", "dimension=3"]
    assert main(["solve", "coli-in-flow", *settings, "--tol", "1e-2"]) == 2
    command = " ".join(["asympt simulate coli-in-flow", *settings])
    assert f"`{command}`" in capsys.readouterr().err


def test_plates_alone_do_not_change_a_swimmers_transport_as_a_refusal_says():
    case = Case(Channel(0.5), SWIMMER, Fields(orienting=[2, 1, 3]))
    plane, duct = (asympt.solve(case.set(depth=h), tol=1e-5) for h in (None, 0.5))
    assert is_within_estimate(duct, plane.drift[0], plane.dispersion[0, 0], 1e-5)
    bacteria = Case.load("e-coli").set(dimension=3, depth=20)
    with pytest.raises(InputError, match="you may leave out depth"):
        asympt.solve(bacteria, tol=1e-2)


def test_a_sweep_gives_a_depth_to_a_case_that_has_none():
    depths, case = np.array([0.5, 1.0]), Case(Lattice([], depth=1), fields=FLOW)
    swept = asympt.sweep(case, {"depth": depths}, workers=1).dispersion[:, 0, 0]
    assert swept.values == pytest.approx(1 + (5 * depths) ** 2 / 210)
    ducts = asympt.sweep(Case(Channel(0.5), fields=FLOW), {"depth": depths}, workers=1)
    taylor = np.array([DuctSeries(1, depth).taylor() for depth in depths])
    assert ducts.dispersion.values.ravel() == pytest.approx(1 + 25 * taylor, rel=3e-6)


@pytest.mark.slow
def test_bacteria_in_a_duct_agree_with_their_simulation():
    cell = Channel(50, period=100, depth=30)
    case = replace(Case.load("coli-in-flow").set(dimension=3), cell=cell)
    solved = asympt.solve(case, tol=1e-2)
    run = asympt.simulate(case, seed=1)
    for name in ("drift", "dispersion"):
        allowed = 4 * getattr(run, f"{name}_errors") + getattr(solved, f"{name}_errors")
        assert np.abs(getattr(run, name) - getattr(solved, name)) < allowed
