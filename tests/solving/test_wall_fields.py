"""Fields that are written in `distance`, `nx`, `ny` and `nz`, through every command."""

import numpy as np
import pytest
from scipy.integrate import quad

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon, Tube
from asympt.errors import InputError, ToleranceError
from asympt.model.scaling import scale
from asympt.solving import wall_fields

TORQUE = "-A*exp(-{d}/0.04)*(qx*{nx} + qy*{ny})*(qx*{ny} - qy*{nx})"
ALIGNING = TORQUE.format(d="distance", nx="nx", ny="ny")
POST = Lattice([Disc([0.5, 0.5], 0.3)])
WAVY = "0.3 + a*sin(2*pi*x) + 0.02*sin(4*pi*x)"
CHEVRON = Polygon([[0.1, 0.1], [0.7, 0.4], [0.1, 0.7], [0.35, 0.4]])
SWIMMER = Particle(Pe=3, gamma=2)


def case_of(cell, particle=SWIMMER, **fields):
    return Case(cell, particle, Fields(**fields), {"A": 20, "a": 0.08})


def assert_agree(first, second):
    """Within the sum of their estimates."""
    slack = first.drift_errors + second.drift_errors
    assert np.all(abs(first.drift - second.drift) <= slack + 1e-12)
    slack = first.dispersion_errors + second.dispersion_errors
    assert np.all(abs(first.dispersion - second.dispersion) <= slack + 1e-12)


def test_a_straight_channel_against_the_field_written_out():
    def solved(d, ny):
        fields = {
            "rotation": TORQUE.format(d=d, nx=0, ny=ny),
            "potential": f"2*max(0, 1 - {d}/0.1)",
            "mean_flow": 5,
        }
        particle = Particle(Pe=3, gamma=2, mobility=f"1 - 0.5*exp(-{d}/0.1)")
        return asympt.solve(case_of(Channel(0.4, -0.2), particle, **fields), tol=1e-8)

    named = solved("distance", "ny")
    assert_agree(named, solved("min(0.4 - y, y + 0.2)", "sign(0.1 - y)"))
    assert set(named.resolution) == {"orientation", "y"}


def test_a_straight_tube_against_the_field_written_out():
    def solved(*orienting):
        particle = Particle(Pe=3, gamma=2, dimension=3)
        case = case_of(Tube(0.5), particle, orienting=orienting, mean_flow=5)
        return asympt.solve(case, tol=1e-7)

    named = solved(*(f"A*(0.5 - distance)*n{axis}" for axis in "xyz"))
    assert_agree(named, solved(0, "-A*y", "-A*z"))


def test_a_post_against_the_field_written_out():
    """The ridges are the faces of the cell, where a formula may have a corner."""
    r = "sqrt((x - 0.5)^2 + (y - 0.5)^2)"

    def solved(d):
        particle = Particle(mobility=f"1 + 3*{d}")
        case = case_of(POST, particle, potential=f"8*{d}", velocity=[3, 1])
        return asympt.solve(case, tol=1e-6)

    assert_agree(solved("distance"), solved(f"({r} - 0.3)"))


@pytest.mark.slow
def test_aligning_posts_against_a_separate_solver():
    case = case_of(POST, Particle(Pe=10, gamma=1), rotation=ALIGNING).set(A=60)
    found = asympt.solve(case, tol=1e-6)
    assert np.all(abs(found.dispersion - 31.8730592917 * np.eye(2)) < 32e-6)


@pytest.mark.parametrize("depth", [0.3, 1e-3])
@pytest.mark.parametrize("cell", [Channel(0.5), Tube(0.5)])
def test_beads_in_a_flow_sample_the_boltzmann_density(cell, depth):
    """U is the mean of Poiseuille's flow with the weight exp(−V)."""
    is_tube = isinstance(cell, Tube)

    def weight(d):
        return np.exp(6 * np.exp(-d / depth)) * (0.5 - d) ** is_tube

    def carried(d):
        return weight(d) * (2 if is_tube else 1.5) * (1 - (1 - 2 * d) ** 2)

    means = [quad(f, 0, 0.5, points=[depth, 0.01])[0] for f in (carried, weight)]
    case = case_of(
        cell, Particle(), potential=f"-6*exp(-distance/{depth})", mean_flow=1
    )
    found = asympt.solve(case, tol=1e-5)
    assert found.drift[0] == pytest.approx(means[0] / means[1], rel=1e-5)


@pytest.mark.parametrize(
    ("cell", "diameter"),
    [
        (Channel(WAVY, -0.1), 0),
        (Tube(WAVY), 0.05),
        pytest.param(Lattice([CHEVRON]), 0.05, marks=pytest.mark.slow),
    ],
)
def test_a_tracer_in_a_potential_has_the_boltzmann_density(cell, diameter):
    """The force jumps on the ridges, and for a bead it is infinite at the true wall."""
    gap = 0.05 - diameter / 2
    potential = f"4*distance + (0.05/(distance + {gap}))^6"
    case = case_of(cell, Particle(diameter=diameter), potential=potential)
    found = asympt.solve(case, tol=1e-5)
    assert np.all(abs(found.drift) < 1e-5)

    domain = scale(case).domain
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 300))
    x, y = np.array([x, y])[:, domain.is_fluid(x, y)]
    distance = domain.true_cell.nearest_wall(x, y).distance
    ratios = found.density(x, y) * np.exp(4 * distance + (0.05 / (distance + gap)) ** 6)
    assert np.ptp(ratios) < 3e-3 * ratios.mean()  # the root of the tolerance


def test_ridges_that_cannot_be_traced_count_as_curved_jumps(monkeypatch):
    case = case_of(Lattice([CHEVRON]), Particle(), potential="2*distance", velocity=[3])
    traced = asympt.solve(case, tol=1e-4)
    monkeypatch.setattr(wall_fields, "creases_of", lambda *_: None)
    try:
        rough = asympt.solve(case, tol=3e-2)
    except ToleranceError as error:
        rough = error.result
    assert "mesh" in rough.resolution
    assert_agree(rough, traced)


def test_a_thin_layer_holds_its_share_of_the_particles():
    """With the density exp(−V), the mean of exp(V) is the area over ∫ exp(−V)."""
    depth, area = 5e-4, 1 - np.pi * 0.3**2

    def excess(d):
        return np.expm1(4 * np.exp(-d / depth)) * 2 * np.pi * (0.3 + d)

    potential = f"-4*exp(-distance/{depth})"
    case = case_of(POST, Particle(), potential=potential)
    found = asympt.solve(case, tol=1e-4, average=f"exp({potential})")
    expected = area / (area + quad(excess, 0, 40 * depth)[0])
    assert abs(found.averages[0] - expected) < min(1e-4, 3 * found.average_errors[0])


@pytest.mark.parametrize(
    ("top", "tol"), [("0.3", 1e-7), pytest.param(WAVY, 1e-5, marks=pytest.mark.slow)]
)
def test_series_gradients_and_curves_in_time_against_solves(top, tol):
    case = case_of(Channel(top), rotation=ALIGNING).set(Pe=0.5, A=2)
    below, at, above = (
        asympt.solve(case.set(A=A), tol=tol).dispersion.item() for A in (0, 2, 4)
    )
    # The terms that are left out go as (Pe/10)⁶ and (A/300)³.
    for name, order in (("Pe", 4), ("A", 2)):
        terms = asympt.expand(case, name, order=order, tol=10 * tol).dispersion
        total = np.polynomial.polynomial.polyval(case.get(name), terms)
        assert total == pytest.approx(at, rel=20 * tol)
    slope = asympt.gradient(case, "A", tol=tol).dispersion
    assert np.ravel(slope) == pytest.approx((above - below) / 4, rel=1e-3, abs=tol)
    early, late = np.ravel(asympt.spread(case, [20, 21], tol=10 * tol).variance)
    assert (late - early) / 2 == pytest.approx(at, rel=400 * tol)


@pytest.mark.slow
def test_a_flow_along_the_wall_turns_rods_as_the_one_written_out():
    r = "sqrt((x - 0.5)^2 + (y - 0.5)^2)"

    def solved(d, nx, ny):
        speed = f"A*exp(-({d}/0.04)^2)"
        rod = Particle(Pe=3, gamma=2, shape_factor=0.8)
        case = case_of(POST, rod, flow=[f"{speed}*{ny}", f"-{speed}*{nx}"])
        return asympt.solve(case, tol=1e-3)

    by_hand = solved(f"({r} - 0.3)", f"(x - 0.5)/{r}", f"(y - 0.5)/{r}")
    assert_agree(solved("distance", "nx", "ny"), by_hand)


@pytest.mark.slow
def test_a_sweep_in_processes_moves_the_walls():
    case = case_of(Channel(WAVY), rotation=ALIGNING)
    swept = asympt.sweep(case, {"a": [0.02, 0.08]}, tol=1e-3, workers=2)
    alone = asympt.solve(case, tol=1e-3)
    assert np.ravel(swept["dispersion"])[1] == pytest.approx(alone.dispersion.item())


@pytest.mark.slow
def test_compare_does_without_dedalus():
    case = case_of(Channel(0.3), rotation=ALIGNING)
    assert "Dedalus" in str(asympt.compare(case, tol=1e-3, particles=200, time=1))


FLAT = case_of(Channel("0.3 + a*sin(2*pi*x)"), rotation=ALIGNING)
SLENDER = case_of(Channel("a*(2 + sin(2*pi*x))"), rotation=ALIGNING)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: asympt.expand(FLAT, "a", order=2),
        lambda: asympt.expand(SLENDER, "a", order=2),
        lambda: asympt.expand(FLAT.set(a=0), "Pe", order=2, symbols=["gamma"]),
        lambda: asympt.gradient(FLAT, "a"),
        lambda: asympt.gradient(case_of(POST, rotation=ALIGNING), "period"),
        lambda: asympt.solve(FLAT, engine="spectral"),
        lambda: asympt.derive("nearly-flat", case=FLAT),
        lambda: asympt.derive("long-wave", case=SLENDER),
    ],
)
def test_what_would_need_more_of_the_distance_refuses_it_by_name(attempt):
    with pytest.raises(InputError, match="distance"):
        attempt()


def test_a_contour_that_moves_has_no_derivative():
    case = case_of(POST, Particle(mobility="where(distance < a, 0.5, 1)"))
    with pytest.raises(InputError, match="moves a step"):
        asympt.gradient(case, "a")


@pytest.mark.parametrize("cell", [Channel(0.3), Channel(WAVY), POST])
@pytest.mark.parametrize("fields", [{"potential": "ny"}, {"flow": ["ny", "-nx"]}])
def test_a_jump_on_a_ridge_is_refused_where_it_has_no_meaning(cell, fields):
    with pytest.raises(InputError, match="where the nearest wall changes"):
        scale(case_of(cell, **fields))


def test_dedalus_hands_over_and_documents_are_written():
    case = case_of(Channel(0.3), rotation=ALIGNING)
    assert "nearest wall" in "".join(asympt.solve(case, engine="dedalus").notes)
    assert r"\Omega" in asympt.derive("cell-problem", case=case).latex()
