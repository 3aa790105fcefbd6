"""Pe from 1,000 up. Unnamed references are from a separate element solver."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Open, Particle, Polygon, Tube
from asympt.solving import resolution, spaces, survey
from spectral.linalg import krylov, multigrid, solver

RATCHET = Channel("0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
DISCS = Lattice([Disc((0.5, 0.5), 0.3)])
JANUS = Particle(Pe=2400, gamma=48)
SLOW = pytest.mark.slow


def assert_within_estimate(result, drift, dispersion):
    assert abs(result.drift[0] - drift) <= result.drift_errors[0]
    assert abs(result.dispersion[0, 0] - dispersion) <= result.dispersion_errors[0, 0]


@pytest.fixture(scope="module")
def e_coli():
    return asympt.solve(Case.load("e-coli"), tol=3e-3)


def test_e_coli(e_coli):
    assert_within_estimate(e_coli, 0.030663165, 151.31093)


@pytest.mark.parametrize(
    ("case", "tol", "drift", "dispersion"),
    [
        (Case(DISCS, JANUS), 1e-3, 0, 983.1968),
        pytest.param(Case.load("janus"), 1e-3, 207.045, 439.765, marks=SLOW),
        pytest.param(
            Case(RATCHET, Particle(Pe=1000, gamma=30, dimension=3)),
            *(1e-3, 6.02982, 135.37206),
            marks=SLOW,
        ),
        pytest.param(
            Case(RATCHET, Particle(Pe=300, gamma=1)),
            *(1e-4, 18.015493, 19490.325),
            marks=SLOW,
        ),
        (
            Case(RATCHET, Particle(Pe=10, gamma=1), Fields(mean_flow=50)),
            *(1e-3, 48.461081, 9.9427687),
        ),
        pytest.param(
            Case(
                DISCS,
                Particle(Pe=2400, gamma=48, shape_factor=0.9),
                Fields(mean_flow=2400),
            ),
            *(1e-3, 1994.418, 495.3787),
            marks=SLOW,
        ),
    ],
    ids=["discs", "sawtooth", "sphere", "persistent", "shear", "rods"],
)
def test_reference_values(case, tol, drift, dispersion):
    assert_within_estimate(asympt.solve(case, tol=tol), drift, dispersion)


def test_the_density_adds_up_through_the_wall_layer(e_coli):
    """Points a nanometre from a curved wall must be found in the mesh."""
    x = (np.arange(40)[:, None] + 0.5) * 2.5
    top = 30 + 12 * (np.sin(2 * np.pi * x / 100) + np.sin(4 * np.pi * x / 100) / 4)
    depth = top * np.geomspace(2e-6, 1, 300)
    density = e_coli.density(x, top - depth)
    assert trapezoid(density, depth).mean() / 30 == pytest.approx(1, rel=0.01)
    assert density.min() > 0.5 and density[:, 0].min() > 100
    assert np.isfinite(e_coli.density(x, top)).all()
    assert np.isnan(e_coli.density(x, top + 0.1)).all()


def test_a_plot_gives_the_walls_a_scale_of_their_own(e_coli):
    ax = e_coli.plot(refine=False)
    bulk, _, walls = ax.collections
    assert bulk.norm.vmax < 2 and walls.norm.vmin > 100
    assert len(ax.child_axes) == 2


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_straight_wall_needs_no_x_axis(dimension):
    """Walls do not hinder motion along them: D is that of a free swimmer."""
    case = Case(Channel(0.5), Particle(Pe=10_000, gamma=60, dimension=dimension))
    result = asympt.solve(case, tol=1e-4)
    free = 1 + 10_000**2 / (dimension * (dimension - 1) * 60**2)
    assert result.dispersion[0, 0] == pytest.approx(free, rel=1e-8)
    assert result.resolution.keys() == {"orientation", "y"}


def test_graded_elements_across_a_channel_match_plain_polynomials(monkeypatch, agree):
    case = Case(Channel(0.5), Particle(Pe=800, gamma=25), Fields(mean_flow=300))
    graded = asympt.solve(case, tol=1e-5)
    monkeypatch.setattr(resolution, "_LAYERED_LINE", np.inf)
    plain = asympt.solve(case, tol=1e-5)
    assert plain.resolution["y"] > 3 * graded.resolution["y"]
    agree(graded, plain)


@pytest.mark.parametrize(
    "case",
    [
        Case(Tube("0.3 + 0.05*sin(2*pi*x)"), Particle(Pe=70, gamma=12, dimension=3)),
        Case(
            Channel([(0, 0.2), (0.3, 0.4), (1, 0.2)], -0.2), Particle(Pe=70, gamma=12)
        ),
        Case(
            Channel("0.3 + 0.05*sin(2*pi*x)"),
            Particle(Pe=70, gamma=12, tumble_rate=50),
            Fields(velocity=["20*sin(2000*t)"], time_period="2*pi/2000"),
        ),
        Case(
            Open([1, 1]),
            Particle(Pe=70, gamma=8),
            Fields(potential="cos(2*pi*x)*sin(2*pi*y)", rotation=30),
        ),
    ],
    ids=["tube", "corners", "rocked", "open"],
)
def test_layers_and_multigrid_match_the_plain_method(case, monkeypatch, agree):
    fast = asympt.solve(case, tol=1e-2)
    monkeypatch.setattr(survey, "_FAST_SWIMMING", np.inf)
    monkeypatch.setattr(resolution, "_LAYERED_MESH", np.inf)
    monkeypatch.setattr(multigrid, "MAX_FACTOR_BYTES", -1)
    agree(fast, asympt.solve(case, tol=1e-2))


WEDGES = Lattice([Polygon([(0.2, 0.7), (0.8, 1.0), (0.2, 1.3)])])


@pytest.mark.parametrize(
    ("case", "is_symmetric"),
    [
        (Case(WEDGES, Particle(Pe=100, gamma=15)), True),
        (Case(RATCHET, Particle(Pe=100, gamma=15), Fields(rotation=100)), False),
    ],
    ids=["wedges", "chiral"],
)
def test_the_mirror_is_used_only_where_it_holds(case, is_symmetric, monkeypatch, agree):
    found, parities = [], multigrid.parities
    monkeypatch.setattr(
        multigrid, "parities", lambda *a: found.append(parities(*a)) or found[-1]
    )
    mirrored = asympt.solve(case, tol=1e-2)
    assert {bool(pair) for pair in found} == {is_symmetric}
    monkeypatch.setattr("asympt.solving.meshes.mirror_line", lambda _: None)
    agree(mirrored, asympt.solve(case, tol=1e-2))


@pytest.mark.parametrize(
    "case",
    [
        Case(DISCS, Particle(Pe=300, gamma=17)),
        pytest.param(
            Case(DISCS, Particle(Pe=30_000, gamma=170)), marks=pytest.mark.slow
        ),
        Case(
            Open(),
            JANUS,
            Fields(velocity=["300*sin(2*pi*x + 1e5*t)"], time_period="2*pi/1e5"),
        ),
    ],
    ids=["fast", "faster", "rocked"],
)
def test_multigrid_needs_few_iterations(case, monkeypatch):
    counts, solve = [], solver.CellSolver.solve

    def counted(self, *arguments):
        field = solve(self, *arguments)
        counts.append(self.iterations)
        return field

    monkeypatch.setattr(solver.CellSolver, "solve", counted)
    asympt.solve(case, tol=0.03)
    assert 0 < max(counts) < 60  # for g and both components of b


def test_a_passive_particle_gets_harmonics_only_when_they_are_asked_for():
    """In the field H its orientation has the von Mises distribution."""
    case = Case(RATCHET, Particle(Pe=0, gamma=1), Fields(orienting=[2, 0]))
    result = asympt.solve(case)
    assert result.resolution["orientation"] == 0
    assert result.g(0.3, 0, theta=0) / result.g(0.3, 0, theta=np.pi) == pytest.approx(
        np.exp(4), rel=1e-3
    )


def test_a_tracer_in_strong_vortices(monkeypatch):
    monkeypatch.delattr(krylov, "Arnoldi")  # a direct solve, on a grid of any size
    particle = Particle(speed=0, diffusivity=0.001, rotational_diffusivity=1)
    fields = Fields(velocity=["-sin(x)*cos(y)", "cos(x)*sin(y)"])
    result = asympt.solve(Case(Open(["2*pi", "2*pi"]), particle, fields), tol=1e-4)
    assert result.dispersion[0, 0] == pytest.approx(0.0337146, rel=1e-4)


def test_a_tracer_moves_with_the_mean_flow_through_posts():
    posts = Lattice([Disc((15, 10), 5)], period=[30, 20])
    particle = Particle(speed=0, gamma=1, diffusivity=0.43)
    result = asympt.solve(Case(posts, particle, Fields(mean_flow=100)), tol=1e-3)
    assert abs(result.drift[0] - 100) <= result.drift_error


def test_a_deep_ratchet_rocked_slowly():
    fields = Fields(
        potential="-(sin(2*pi*x) + sin(4*pi*x)/4)/(2*pi*0.01)",
        velocity=["sin(0.01*t)"],
        time_period="2*pi/0.01",
    )
    particle = Particle(speed=0, diffusivity=0.01, rotational_diffusivity=1)
    result = asympt.solve(Case(Open(), particle, fields), tol=1e-3)
    assert abs(result.drift[0] - 0.10777058) <= result.drift_error


def test_a_very_wide_channel_goes_straight_to_the_elements(monkeypatch):
    monkeypatch.delattr(spaces, "TensorSpace")
    case = Case(Channel("10*(1 + 0.5*cos(2*pi*x))"), Particle(Pe=0, gamma=1))
    assert_within_estimate(asympt.solve(case, tol=1e-4), 0, 0.51925843243)


@pytest.mark.parametrize(
    ("particle", "advice"),
    [
        (Particle(Pe=3000, gamma=10, dimension=3), r"--tol [\d.e-]+ should fit"),
        (Particle(Pe=1e6, gamma=1, dimension=3), "asympt simulate"),
    ],
)
def test_a_case_beyond_the_limits_is_told_before_any_solve(
    particle, advice, monkeypatch
):
    monkeypatch.delattr(solver.CellSolver, "solve")
    with pytest.raises(asympt.InputError, match=advice):
        asympt.solve(Case(RATCHET, particle), tol=1e-7)
