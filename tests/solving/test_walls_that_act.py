"""Absorbing, sticky and mirror walls, against closed forms and a second solver."""

import json
import math

import numpy as np
import pytest
from across_channel import Across, State
from scipy import optimize, special

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Polygon, Tube, Walls
from asympt.cli import main
from asympt.model.scaling import scale
from asympt.solving.discretisation import Discretisation
from asympt.solving.invariants import breach_at_corners

RATCHET = Channel("0.3 + 0.12*(sin(2*pi*x) + sin(4*pi*x)/4)")
POSTS = Lattice(obstacles=[Disc((0.5, 0.5), 0.3)])
SWIMMER = Particle(Pe=4, gamma=1.2)
ABSORBING, MIRROR = Walls(reactivity=math.inf), Walls(reflection="mirror")
STICKY = Walls(adsorption=2, desorption=5)
EVERYTHING = Walls(reactivity=1, adsorption=1, desorption=9, reflection="mirror")
ENGINES = ["spectral", "elements"]
slow = pytest.mark.slow


def within(value, expected, error, slack=1e-12):
    """The estimated error covers the true one, but for the reference's own."""
    return np.all(np.abs(value - expected) <= error + slack * np.abs(expected).max())


def assert_same(first, second):
    for name in ("drift", "dispersion", "decay_rate", "stuck_fraction"):
        if (value := getattr(first, name)) is not None:
            errors = (getattr(one, f"{name}_error") for one in (first, second))
            assert within(value, getattr(second, name), sum(errors)), name


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("k", [1e-7, 2, 1e7, math.inf])
def test_a_dye_decays_between_plates(k, engine):
    """The mode is cos(a y), with a tan(a h) = k / D_T. Here h = 2 and D_T = 3."""
    root = optimize.brentq(
        lambda a: math.atan2(k / 3, a) - 2 * a, 1e-9, 1, xtol=1e-300, rtol=1e-15
    )
    cell, dye = Channel(2, period=4), Particle(diffusivity=3)
    result = asympt.solve(Case(cell, dye, walls=Walls(reactivity=k)), engine=engine)
    assert result.decay_rate_error <= 1e-6 * result.decay_rate
    assert within(result.decay_rate, 3 * root**2, result.decay_rate_error)
    assert result.dispersion[0, 0] == pytest.approx(3, rel=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
def test_survivors_in_a_capillary_outrun_the_flow(engine):
    """g and φ are J₀(j r / R), so U is the mean of the parabola with the weight J₀²."""
    case = Case(Tube(0.5), fields=Fields(mean_flow=10), walls=ABSORBING)
    result, (zero,) = asympt.solve(case, engine=engine), special.jn_zeros(0, 1)
    assert within(result.decay_rate, 4 * zero**2, result.decay_rate_error)
    assert within(result.drift, 40 / 3 * (1 + zero**-2), result.drift_error)
    profile = result.density(0, [0.1, 0.3]) / result.density(0, 0)
    assert profile == pytest.approx(special.j0(zero * np.array([0.2, 0.6])), abs=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("cell", [Channel(0.5), Tube(0.5)], ids=["plates", "tube"])
def test_golay(cell, engine):
    """k is the number of stuck particles for each free one."""
    case = Case(cell, fields=Fields(mean_flow=10), walls=STICKY)
    result = asympt.solve(case, engine=engine)
    if isinstance(cell, Tube):
        k = 4 * 2 / 5
        taylor = (1 + 6 * k + 11 * k**2) * 0.5**2 / 48
    else:
        k = 2 * 2 / 5
        taylor = (1 + 9 * k + 25.5 * k**2) / 210
    expected = 1 / (1 + k) + 10**2 * (taylor + k / 5) / (1 + k) ** 3
    assert within(result.drift, 10 / (1 + k), result.drift_error)
    assert within(result.dispersion, expected, result.dispersion_error)
    assert within(result.stuck_fraction, k / (1 + k), result.stuck_fraction_error)
    assert result.density(0.3, 0.1) == pytest.approx(1)


@pytest.mark.parametrize("tol", [1e-3, pytest.param(1e-6, marks=slow)])
def test_a_sticky_patch_holds_its_share_of_a_tracer(tol):
    """In equilibrium P_w = ρ k_a / k_d. Without a flow, rests only dilute D."""
    patch = Walls(adsorption="3*(x < 0.4)", desorption="2 + 4*(y > 0.6)")
    result = asympt.solve(Case(POSTS, walls=patch), tol=tol)
    edge = math.acos(1 / 3)  # from the direction of −x
    upper = edge - math.asin(1 / 3)
    stuck = 0.3 * 3 * ((2 * edge - upper) / 2 + upper / 6)
    share = stuck / (stuck + 1 - 0.09 * math.pi)
    assert within(result.stuck_fraction, share, result.stuck_fraction_error)
    plain = asympt.solve(Case(POSTS), tol=tol / 10)
    error = result.dispersion_error + plain.dispersion_error
    assert within(result.dispersion, plain.dispersion * (1 - share), error)


@pytest.mark.parametrize(
    "cell, dimension",
    [
        (RATCHET, 2),
        pytest.param(Tube(RATCHET.top), 3, marks=slow),
        pytest.param(Channel([[0, 0.2], [0.8, 0.5], [1, 0.2]]), 2, marks=slow),
        pytest.param(RATCHET, 3, marks=slow),
    ],
)
def test_mirror_walls_rectify_nothing(cell, dimension):
    """Plain walls of the same shape do, by far more than either error."""
    case = Case(cell, Particle(Pe=8, gamma=1, dimension=dimension))
    plain = asympt.solve(case, tol=1e-3)
    result = asympt.solve(case.set(reflection="mirror"), tol=1e-3)
    assert abs(result.drift[0]) <= result.drift_error < 0.01 * abs(plain.drift[0])
    assert result.density([0.2, 0.7], [0.1, 0.05]) == pytest.approx(1, abs=0.01)


def test_the_estimate_counts_what_a_mesh_misses_at_blunt_mirrors():
    """Each finer mesh lowers this D, from 3.0 to below 2.74. A disc has no such gap."""
    angles = np.arange(16) * np.pi / 8
    polygon = Polygon(0.5 + 0.3 * np.column_stack([np.cos(angles), np.sin(angles)]))
    shares = []
    for cell in (Lattice(obstacles=[polygon]), POSTS):
        case = scale(Case(cell, Particle(Pe=10, gamma=1), walls=MIRROR))
        sizes = {"orientation": 4, "order": 3, "corners": 0}
        hierarchy = Discretisation(case, 0.1).hierarchy(sizes, 1e-6)
        dispersion = -hierarchy.rate((2, 0, 0))
        hierarchy.field((1, 0, 0))
        shares.append(breach_at_corners(hierarchy, case).share)
        if len(shares) == 1:
            assert shares[0] > 1 - 2.74 / dispersion > 0.03
    assert shares[1] == 0


def test_a_mirror_at_an_angle_is_a_mirror():
    """Along a slanting strip, a swimmer moves as if there were no walls."""
    strip = Polygon([(0, 0), (1, 0.5), (1, 0.8), (0, 0.3)])
    cell = Lattice(period=[[1, 0.5], [0, 1]], obstacles=[strip])
    for dimension in (2, 3):
        swimmer = Particle(speed=3, rotational_diffusivity=2, dimension=dimension)
        result = asympt.solve(Case(cell, swimmer, walls=MIRROR), tol=1e-3)
        free = 1 + 9 / (2 * dimension * (dimension - 1))
        assert within(np.trace(result.dispersion), free, 2 * result.dispersion_error)


def random_channel(seed):
    """A case with some of every kind of wall, and the same for the second solver."""
    rng = np.random.default_rng(seed)
    Pe, shear, push, k, k_a, k_d, forth, back = rng.uniform(0.5, 4, 8).tolist()
    reacts, sticks, mirrors, has_states = (seed >> np.arange(4)) % 2 == 1
    absorbs_all = seed % 8 == 0
    walls = Walls(
        reactivity=math.inf if absorbs_all else f"{k * reacts}*(1 + y + qx/3)",
        adsorption=f"{k_a}*(1 + qy*y)" if sticks else 0,
        desorption=k_d * sticks,
        reflection="mirror" if mirrors else "none",
    )
    fields = Fields(velocity=[f"{shear}*y + 1", f"{push}*(y^2 - 1/4)"], rotation="3*y")
    particle, switching = {"Pe": Pe, "gamma": 1.5}, asympt.States()
    common = {
        "along": lambda y, _: shear * y + 1,
        "across": lambda y, _: push * (y**2 - 1 / 4),
        "rotation": lambda y, _: 3 * y,
        "reactivity": lambda y, a: k * reacts * (1 + y + np.cos(a) / 3),
        "adsorption": lambda y, a: k_a * sticks * (1 + np.sin(a) * y),
        "desorption": k_d,
    }
    states = [State(speed=Pe, turning=2.25, **common)]
    if has_states:
        particle |= {"activity": "a - b/2", "mobility": "a + 2*b"}
        particle |= {"rotational_mobility": "a + 3*b"}
        rates = [[0, f"{forth}*(1 + qx*y)"], [back, 0]]
        switching = asympt.States(names=["a", "b"], rates=rates)
        states.append(State(speed=-Pe / 2, turning=6.75, mobility=2, **common))
        states[0].rates = {1: lambda y, a: forth * (1 + np.cos(a) * y)}
        states[1].rates = {0: lambda y, _: back + 0 * y}
    case = Case(
        Channel(0.5), Particle(**particle), fields, walls=walls, states=switching
    )
    return case, Across(states, mirror=mirrors, absorbs_all=absorbs_all)


QUICK = (0, 7, 10)


@pytest.mark.parametrize(
    "seed", [n if n in QUICK else pytest.param(n, marks=slow) for n in range(48)]
)
def test_random_channels_agree_with_collocation(seed):
    """The second solver's differences in κ leave about 1e-7 of D."""
    case, across = random_channel(seed)
    decay, drift, dispersion = across.rates()
    for engine, tol in zip(ENGINES, (1e-5, 1e-3), strict=True):
        result = asympt.solve(case, tol=tol, engine=engine)
        assert within(result.drift, drift, result.drift_error, 3e-7)
        assert within(result.dispersion, dispersion, result.dispersion_error, 3e-7)
        if result.decay_rate is not None:
            assert within(result.decay_rate, decay, result.decay_rate_error, 3e-7)


@pytest.mark.parametrize("side", [1, -1])
def test_the_slower_of_two_nearly_equal_modes_is_found(side):
    """Survivors swim along +x or −x and hardly ever turn round. One way loses more."""
    walls = Walls(reactivity=f"200*(1 + {side}*qx/50)")
    case = Case(Channel(0.5), Particle(Pe=20, gamma=0.6), walls=walls)
    result = asympt.solve(case, tol=1e-4)
    assert -side * result.drift[0] > 0.9 * 20


@pytest.mark.parametrize("walls", [ABSORBING, STICKY], ids=["absorbing", "sticky"])
@pytest.mark.parametrize("drive", ["sin(2*pi*t)", "(t < 0.3)"])
@slow
def test_the_engines_agree_with_a_drive(walls, drive):
    fields = Fields(velocity=["2*y", f"3*{drive}"], time_period=1)
    case = Case(Channel(0.5), SWIMMER, fields, walls=walls)
    assert_same(*(asympt.solve(case, tol=1e-3, engine=one) for one in ENGINES))


def test_a_drive_that_only_carries_changes_nothing():
    """In a straight channel it shifts all particles alike."""
    case = Case(Channel(0.5), SWIMMER, walls=Walls(reactivity=2))
    rocked = case.set(velocity=["5*sin(2*pi*t)"], time_period=1)
    assert_same(asympt.solve(case), asympt.solve(rocked))


def test_rests_turn_an_oscillating_drive_into_dispersion():
    """Fast diffusion across leaves a telegraph process, with the rates 3 and 5."""
    drive = Fields(velocity=["40*cos(2*pi*t)"], time_period=1)
    walls = Walls(adsorption=3e-3, desorption=5)
    result = asympt.solve(Case(Channel(1e-3), fields=drive, walls=walls))
    expected = 5 / 8 + 40**2 / 2 * (15 / 64) * 8 / (64 + 4 * math.pi**2)
    # Crossing the channel takes 1e-6 of the time of a rest.
    assert result.dispersion[0, 0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "walls", [ABSORBING, EVERYTHING], ids=["absorbing", "everything"]
)
@pytest.mark.parametrize("name", ["Pe", "f"])
def test_series_sum_to_the_solution(walls, name):
    """At 0.2, the ninth order is below 1e-7 if the radius is above 1.2."""
    fields = Fields(velocity=["f*y", "f"])
    case = Case(Channel(0.5), SWIMMER, fields, {"f": 2}, walls=walls)
    series = asympt.expand(case, name, order=8)
    result = asympt.solve(case.set(**{name: 0.2}), tol=1e-8)
    assert series(0.2).dispersion == pytest.approx(result.dispersion, rel=1e-6)
    assert series(0.2).drift == pytest.approx(result.drift, abs=1e-6)
    decay = np.polyval(series.decay_rate[::-1], 0.2)
    assert decay == pytest.approx(result.decay_rate, rel=1e-6)
    assert len(series.truncate(2).to_dict()["decay_rate"]) == 3


def test_a_series_in_the_reactivity():
    """a tan(a/2) = k gives a² = 2k − k²/3 + 2k³/45."""
    series = asympt.expand(Case(Channel(0.5)), "reactivity", order=3)
    assert series.decay_rate == pytest.approx([0, 2, -1 / 3, 2 / 45], abs=1e-9)
    assert "decay rate" in str(series)


@pytest.mark.parametrize("walls", [ABSORBING, Walls(reactivity=3), STICKY])
def test_a_series_in_the_shape_of_the_walls(walls):
    """At an amplitude of 0.005 the slope is 0.03, whose fifth power is 3e-8."""
    cell = Channel("0.5 + a*sin(2*pi*x)")
    case = Case(cell, fields=Fields(velocity=[2]), parameters={"a": 0.005}, walls=walls)
    series, result = asympt.expand(case, "a", order=4), asympt.solve(case, tol=1e-8)
    assert series(0.005).dispersion == pytest.approx(result.dispersion, rel=1e-6)


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_a_sweep_holds_the_decay_rate_and_resumes(suffix, tmp_path):
    case, vary = Case(Channel(0.5), walls=STICKY), {"reactivity": [0, 2]}
    options = {"out": tmp_path / f"walls.{suffix}", "workers": 1}
    dataset = asympt.sweep(case, vary, **options)
    expected = asympt.solve(case.set(reactivity=2)).decay_rate
    assert dataset.decay_rate.values.tolist() == [0, expected]
    assert dataset.stuck_fraction[0] == pytest.approx(4 / 9)
    assert asympt.sweep(case, vary, **options).identical(dataset)
    assert "decay_rate" not in asympt.sweep(case, {"adsorption": [1]}, workers=1)


def test_the_command_line(tmp_path, capsys):
    path = tmp_path / "plates.toml"
    case = Case(Channel(0.5), walls=ABSORBING)
    path.write_text(case.to_toml())
    assert Case.load(path) == case == case.set(reactivity="inf")
    assert main(["solve", str(path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert within(printed["decay_rate"], math.pi**2, printed["decay_rate_error"])
    assert main(["solve", str(path), "--set", "reactivity=0"]) == 0
    assert "decay" not in capsys.readouterr().out


PLATES = Case(Channel("a*(1 + sin(2*pi*x)/2)"), SWIMMER, parameters={"a": 0.3})
REFUSALS = {
    "reactivity must not be negative": lambda: Walls(reactivity=-1),
    "adsorption: must not be negative": lambda: PLATES.set(
        adsorption="y", desorption=1
    ),
    "adsorption must be finite": lambda: Walls(adsorption=math.inf),
    "needs a desorption": lambda: PLATES.set(adsorption=1),
    "positive everywhere": lambda: PLATES.set(adsorption=1, desorption="(y > 0)"),
    "adsorption needs": lambda: asympt.expand(PLATES, "adsorption", order=1),
    "unknown reflection": lambda: Walls(reflection="miror"),
    "reflection cannot act": lambda: PLATES.set(reactivity="inf", reflection="mirror"),
    "needs walls or obstacles": lambda: Case(asympt.Open(), walls=MIRROR),
    "spread does not support adsorption": lambda: asympt.spread(
        Case(RATCHET, walls=STICKY), [1]
    ),
    "gradient does not support reflection": lambda: asympt.gradient(
        Case(RATCHET, SWIMMER, walls=MIRROR)
    ),
    "no derivative in reactivity": lambda: asympt.gradient(PLATES, "reactivity"),
    "long-wave series does not support reactivity": lambda: asympt.expand(
        PLATES.set(reactivity=1), "a", order=2
    ),
    "together with reflection": lambda: asympt.expand(
        PLATES.set(reflection="mirror"), "a", order=2, about=0.3
    ),
    "nothing varies along x": lambda: asympt.solve(
        PLATES.set(reflection="mirror"), engine="spectral"
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(asympt.InputError, match=message):
        REFUSALS[message]()


def test_a_parameter_wins_over_a_key_of_the_walls():
    case = Case(Channel("reactivity"), parameters={"reactivity": 0.5})
    assert asympt.solve(case.set(reactivity=0.4)).decay_rate is None
