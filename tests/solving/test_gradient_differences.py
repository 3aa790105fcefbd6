"""Gradients against central differences of solves, on random cells of every kind.

Each cell is a function of a random generator, and gives a case and the names to vary.
One difference along a random direction then checks all of its derivatives together.
"""

import numpy as np
import pytest

import asympt
from asympt import (
    Case,
    Channel,
    Disc,
    Fields,
    Lattice,
    ObstacleFile,
    Open,
    Particle,
    Polygon,
    Tube,
    WallFile,
)

PUSHED = Fields(velocity=[2, 0.5])


def near(rng, **values):
    """Each value, changed by up to a tenth. A zero stays."""
    return {name: value * rng.uniform(0.9, 1.1) for name, value in values.items()}


def swimmer(rng, **keys):
    return Particle(**near(rng, Pe=2, gamma=2), **keys)


def wavy_channel(rng):
    top = "0.3 + a*sin(2*pi*x/L) + b*cos(6*pi*x/L)"
    particle = Particle(**near(rng, speed=1.5, gamma=2, diffusivity=0.7))
    fields = Fields(potential="V*y*sin(2*pi*x/L + 1)")
    parameters = near(rng, a=0.06, b=0, L=1.3, V=2)
    keys = ["speed", "gamma", "diffusivity", "tumble_rate", "bottom"]
    return Case(Channel(top, -0.2, "L"), particle, fields, parameters), keys


def flat_channel_at_rest(rng):
    """The wall's axis, the swimming and the flow are all absent from the case."""
    particle = Particle(Pe=0, **near(rng, gamma=1))
    fields = Fields(velocity=["4*y"], orienting=[1, "3*y"])
    cell = Channel("0.5 + a*sin(pi*x)^2", 0)
    return Case(cell, particle, fields, {"a": 0}), ["Pe", "mean_flow"]


def rods_in_a_flow(rng):
    cell = Channel("0.3 + a*sin(2*pi*x)", 0)
    particle, fields = swimmer(rng, shape_factor=1), Fields(mean_flow=1)
    return Case(cell, particle, fields, near(rng, a=0.04)), ["mean_flow"]


def tube_with_flow(rng):
    cell, fields = Tube("r + a*sin(2*pi*x)"), Fields(mean_flow=3)
    return Case(cell, fields=fields, parameters=near(rng, r=0.3, a=0.08)), []


def swimmers_in_a_tube(rng):
    particle = swimmer(rng, dimension=3, shape_factor=0.5)
    cell, fields = Tube("0.3 + a*sin(2*pi*x)"), Fields(mean_flow=1)
    return Case(cell, particle, fields, near(rng, a=0.04)), ["shape_factor"]


def moving_kink(rng):
    cell = Channel("0.2 + h*where(x < a, x/a, (1 - x)/(1 - a))")
    return Case(cell, fields=PUSHED, parameters=near(rng, a=0.3, h=0.2)), []


def kink_of_zero_height(rng):
    cell = Channel("0.3 + a*sin(2*pi*x) + h*abs(sin(pi*(x - 0.2)))")
    return Case(cell, fields=PUSHED, parameters=near(rng, a=0.05, h=0)), []


def sawtooth(rng):
    """Its tip is a sharp re-entrant corner."""
    cell = Channel([[0, "neck"], ["lean", "top"], [1, "neck"]], 0)
    parameters = near(rng, neck=0.15, lean=0, top=0.5)
    return Case(cell, fields=PUSHED, parameters=parameters), []


def collinear_vertex(rng):
    cell = Channel([[0, 0.2], [0.3, "h"], [0.6, 0.4], [1, 0.2]])
    return Case(
        cell, fields=Fields(velocity=[rng.uniform(1, 3)]), parameters={"h": 0.3}
    ), []


def wall_files(rng):
    x = np.linspace(0, 1, 7)
    points = np.column_stack([x, 0.3 + 0.08 * np.sin(2 * np.pi * x)])
    joined = WallFile(points=points, scale=["L", "s"], offset=["a", 0])
    fitted = WallFile(points=points, harmonics=1, scale=["L", "-s"], offset=["b", "c"])
    parameters = near(rng, L=1, s=1, a=0, b=0.1, c=0)
    return Case(Channel(joined, fitted, "L"), fields=PUSHED, parameters=parameters), []


def discs_in_a_flow(rng):
    cell = Lattice([Disc(["a", 0.5], "r"), Disc([0, 0], 0.15)], period=[1, "H"])
    parameters = near(rng, a=0.45, r=0.2, H=1.1, across=0)
    fields = Fields(mean_flow=[3, "across"])
    return Case(cell, fields=fields, parameters=parameters), ["period"]


def oblique_wedges(rng):
    wedge = Polygon([[0.2, 0.2], ["tip", 0.3], [0.4, 0.6]])
    cell = Lattice([wedge], period=[[1, "tilt"], ["shift", 0.9]])
    parameters = near(rng, tip=0.7, tilt=0, shift=0.4)
    return Case(cell, fields=PUSHED, parameters=parameters), []


def table_of_discs(rng):
    table = ObstacleFile(discs=[[2, 2, 1.5], [7, 6, 2]], scale="s/10")
    return Case(Lattice(table), fields=PUSHED, parameters=near(rng, s=1)), []


def post_in_a_wall(rng):
    """The crossings of the disc and the wall move with both."""
    cell = Channel("0.4 + a*sin(2*pi*x)", obstacles=[Disc([0.5, "c"], "r")])
    return Case(cell, fields=PUSHED, parameters=near(rng, a=0.05, c=0.3, r=0.2)), []


def closed_rows(rng):
    """The one open direction turns with the lattice."""
    cell = Lattice([Disc([0, 0], "r")], period=[[1, "tilt"], [0, 2]])
    return Case(cell, fields=PUSHED, parameters=near(rng, r=0.6, tilt=0)), []


def moving_steps(rng):
    particle = swimmer(rng, activity="1 + A*step(x - a*L)")
    fields = Fields(potential="V*where(x < b, x/b, (L - x)/(L - b))")
    parameters = near(rng, a=0.3, b=0.7, A=1, V=2, L=1.2)
    return Case(Open("L"), particle, fields, parameters), ["reversal_rate", "gamma"]


def step_on_the_seam(rng):
    velocity = ["1 + A*step(sin(2*pi*(x - c)))"]
    fields = Fields(velocity=velocity, potential="sin(2*pi*x + 1)")
    return Case(Open(), fields=fields, parameters=near(rng, A=3, c=0)), []


def features_of_zero_height(rng):
    bumps = "A*step(x - 0.3)*step(0.31 - x) + B*exp(-((x - 0.7)/0.01)^2) + C*x*(1 - x)"
    fields = Fields(velocity=[f"1 + {bumps}"], potential="V*sin(2*pi*x)")
    return Case(Open(), fields=fields, parameters=near(rng, A=0, B=0, C=0, V=1)), []


def step_along_a_channel(rng):
    particle = swimmer(rng, activity="1 + step(y - c)")
    fields, parameters = Fields(velocity=["3*y"]), near(rng, c=0.2)
    return Case(Channel(0.5, 0), particle, fields, parameters), ["top", "bottom"]


def steps_across_a_disc(rng):
    fields = Fields(velocity=["1 + 2*step(x - a)", "c*step(y - 0.45)"])
    parameters = near(rng, r=0.25, a=0.4, c=0)
    cell = Lattice([Disc([0.5, 0.5], "r")])
    return Case(cell, fields=fields, parameters=parameters), []


def flashing(rng):
    potential = "V*min(x/peak, (1 - x)/(1 - peak))*step(duty*T - t)"
    fields = Fields(potential=potential, time_period="T")
    parameters = near(rng, V=3, peak=0.7, duty=0.4, T=0.2)
    return Case(Open(), fields=fields, parameters=parameters), []


def rocked(rng):
    velocity = ["1 + A*sin(2*pi*t/T) + B*sin(6*pi*t/T)"]
    fields = Fields(potential="sin(2*pi*x)", velocity=velocity, time_period="T")
    return Case(Open(), fields=fields, parameters=near(rng, A=3, B=0, T=0.2)), []


def not_yet_rocked(rng):
    velocity = ["1 + A*sin(pi*t)^2"]
    fields = Fields(potential="V*sin(2*pi*x)", velocity=velocity, time_period=1)
    return Case(Open(), fields=fields, parameters=near(rng, A=0, V=1)), []


def oblique_landscape(rng):
    potential = "sin(2*pi*(x - s*y/h)) + A*cos(2*pi*y/h)"
    fields = Fields(potential=potential, velocity=[1, 0])
    parameters = near(rng, s=0.7, h=0.8, A=1)
    return Case(Open([[1, 0], ["s", "h"]]), fields=fields, parameters=parameters), []


def broken_symmetry(rng):
    """At H = 0 only the harmonics about x are excited, and nothing depends on y."""
    particle = swimmer(rng, dimension=3)
    fields = Fields(potential="sin(2*pi*x) + A*cos(2*pi*y)", orienting=[2, "H"])
    return Case(Open([1, 1]), particle, fields, {"H": 0, "A": 0}), ["rotation"]


def rod_that_is_a_sphere(rng):
    particle = Particle(gamma=1, mobility=["1 + a", 1], shape_factor=1)
    fields = Fields(flow=["U*sin(2*pi*y)"], velocity=["w*qx*qy"])
    return Case(Open([1, 1]), particle, fields, near(rng, a=0, U=3, w=0)), []


def taxis_on_a_line(rng):
    rate = "2 + c*qx*cos(2*pi*x)"
    particle = Particle(Pe=3, dimension=1, tumble_rate=rate, mobility="m")
    fields = Fields(potential="sin(2*pi*x)", velocity=[1])
    return Case(Open(), particle, fields, near(rng, c=0, m=1.2)), ["Pe"]


def fields_that_hold_q(rng):
    particle = swimmer(rng, activity="1 + c*qx*y", tumble_rate="2 + qy*sin(2*pi*x)")
    fields = Fields(velocity=["w*qx*qy*cos(2*pi*x)", "qx^2"], rotation="w*qx")
    cell, parameters = Channel("0.3 + a*sin(2*pi*x)"), near(rng, a=0.03, c=1, w=1)
    return Case(cell, particle, fields, parameters), []


def turning_in_a_channel(rng):
    keys = {"rotational_mobility": "1 + m*sin(2*pi*x)*y", "tumble_rate": 3}
    particle = swimmer(rng, tumble_angle={"density": "exp(-angle/w)"}, **keys)
    cell, parameters = Channel("0.3 + a*sin(2*pi*x)"), near(rng, a=0.03, m=1, w=0.7)
    return Case(cell, particle, PUSHED, parameters), ["tumble_rate"]


def rocked_between_teeth(rng):
    fields = Fields(velocity=["1 + A*sin(2*pi*t/T)*(1 + y)"], time_period="T")
    cell = Channel([[0, 0.2], ["lean", 0.3], [1, 0.2]], 0)
    return Case(cell, fields=fields, parameters=near(rng, A=2, T=0.3, lean=0.3)), []


QUICK = [
    flat_channel_at_rest,
    tube_with_flow,
    moving_kink,
    discs_in_a_flow,
    post_in_a_wall,
    moving_steps,
    rocked,
    broken_symmetry,
    turning_in_a_channel,
    taxis_on_a_line,
    oblique_landscape,
    flashing,
    step_on_the_seam,
    closed_rows,
    table_of_discs,
    oblique_wedges,
    wall_files,
    collinear_vertex,
]
OTHERS = [
    wavy_channel,
    rods_in_a_flow,
    swimmers_in_a_tube,
    kink_of_zero_height,
    sawtooth,
    features_of_zero_height,
    step_along_a_channel,
    steps_across_a_disc,
    not_yet_rocked,
    rod_that_is_a_sphere,
    fields_that_hold_q,
    rocked_between_teeth,
]


def flat(drift, dispersion):
    """U and D side by side, along the last axis."""
    return np.concatenate([drift, dispersion.reshape(*drift.shape[:-1], -1)], axis=-1)


def difference(case, result, direction, step, tol):
    """To second order; one-sided if a value is on the edge of its range."""

    def solved(distance):
        values = result.values + distance * direction
        nearby = case.set(**dict(zip(result.names, values, strict=True)))
        solution = asympt.solve(nearby, tol=tol)
        return flat(solution.drift, solution.dispersion)

    try:
        return (-solved(-step) + solved(step)) / (2 * step)
    except asympt.InputError:
        return (4 * solved(step) - 3 * solved(0) - solved(2 * step)) / (2 * step)


def check_against_a_difference(case, result, rng, step=3e-4, tol=1e-6, allowed=3e-4):
    slopes = flat(result.drift, result.dispersion)
    # Each name gets a like share of the change, unless it has next to no effect.
    sizes = np.abs(slopes).max(axis=1)
    direction = rng.uniform(0.5, 1, len(sizes)) / np.maximum(sizes, 0.1 * sizes.max())
    direction /= direction.max()
    found = difference(case, result, direction, step, tol)
    size = (direction @ np.abs(slopes)).max()
    assert size > 1e-3
    assert direction @ slopes == pytest.approx(found, abs=allowed * size)


@pytest.mark.parametrize(
    "cell", [*QUICK, *(pytest.param(one, marks=pytest.mark.slow) for one in OTHERS)]
)
def test_a_gradient_matches_a_difference_of_solves(cell):
    rng = np.random.default_rng(1)
    case, keys = cell(rng)
    result = asympt.gradient(case, [*case.parameters, *keys], tol=1e-5)
    check_against_a_difference(case, result, rng)


@pytest.mark.parametrize(
    "cell",
    [
        one
        if one in (moving_steps, rocked)
        else pytest.param(one, marks=pytest.mark.slow)
        for one in QUICK + OTHERS
    ],
)
def test_error_estimates_are_above_the_true_errors(cell):
    case, keys = cell(np.random.default_rng(2))
    loose, tight = (
        asympt.gradient(case, [*case.parameters, *keys], tol=tol)
        for tol in (1e-3, 1e-6)
    )
    gap = np.abs(flat(loose.drift - tight.drift, loose.dispersion - tight.dispersion))
    assert np.all(gap <= flat(loose.drift_errors, loose.dispersion_errors))


@pytest.mark.slow
def test_fast_swimmers_on_a_mirrored_mesh_with_layers():
    """Moving the bottom alone breaks the mirror, and has half the effect of both."""
    top = [[0, "neck"], ["lean", 0.4], [1, "neck"]]
    bottom = [[0, "-neck - low"], ["lean", -0.4], [1, "-neck - low"]]
    parameters = {"neck": 0.15, "lean": 0.1, "low": 0}
    case = Case(Channel(top, bottom), Particle(Pe=200, gamma=14), Fields(), parameters)
    result = asympt.gradient(case, ["neck", "lean", "low", "Pe"], tol=1e-3)
    assert result.drift[2] == pytest.approx(result.drift[0] / 2, rel=1e-4)
    rng = np.random.default_rng(3)
    check_against_a_difference(case, result, rng, step=0.01, tol=1e-3, allowed=5e-3)


@pytest.mark.slow
def test_the_strength_of_a_step_along_a_curve():
    spot = "A*step(0.1 - (x - 0.5)^2 - (y - 0.5)^2)"
    case = Case(Open([1, 1]), fields=Fields(velocity=[spot]), parameters={"A": 2})
    result = asympt.gradient(case, "A", tol=1e-2)
    rng = np.random.default_rng(4)
    check_against_a_difference(case, result, rng, step=0.05, tol=1e-2, allowed=1e-3)
