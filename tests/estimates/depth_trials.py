"""Random cases between plates, or in a pulsed flow, that have exact answers."""

import math

import numpy as np
from profiles import (
    ANY,
    CONTINUOUS,
    Profile,
    band,
    barrier,
    corners,
    draw,
    few_waves,
    quadrature,
    soft_steps,
)
from sections import Duct, slit_modes, through_layers
from trials import FLAT, Claim

import asympt
from asympt import Case, Channel, Disc, Fields, Lattice, Particle, Walls

#: The terms of a duct's series. The change from the first to the second is its doubt.
TERMS = (150, 300)


def _decades(rng, low, high):
    return float(f"{10 ** rng.uniform(low, high):.3g}")


def _duct(rng, decades):
    """A cell, and its series with each number of `TERMS`."""
    width = _decades(rng, -1, 0)
    depth = width * _decades(rng, -decades, decades)
    halves = sorted([width / 2, depth / 2], reverse=True)
    return Channel(width, 0, depth=depth), [Duct(*halves, n) for n in TERMS]


def _claims(result, rough, truth, names=("drift", "dispersion")):
    """Along x, against a series that was summed twice."""
    for name, first, second in zip(names, rough, truth, strict=True):
        suffix = "_error" if name == "decay_rate" else "_errors"
        value, error = (np.ravel(getattr(result, name + s))[:1] for s in ("", suffix))
        yield Claim(value, error, second, abs(second - first))


def _agreement_along_x(result, other):
    for name in ("drift", "dispersion"):
        yield Claim(
            *(
                np.ravel(getattr(one, name + suffix))[:1]
                for one in (result, other)
                for suffix in ("", "_errors")
            )
        )


def taylor_in_a_duct(rng, tol):
    (cell, ducts), flow = _duct(rng, 2), _decades(rng, 0, 3)
    tol = 10.0 ** -int(rng.integers(2, 10))
    result = asympt.solve(Case(cell, fields=Fields(mean_flow=flow)), tol=tol)
    exact = [(flow, 1 + flow**2 * duct.modes().taylor()) for duct in ducts]
    yield from _claims(result, *exact)


def duct_on_a_mesh(rng, tol):
    """A field along x, too weak to matter, makes the solver mesh the plane."""
    (cell, ducts), flow = _duct(rng, 1.2), _decades(rng, 0, 2.5)
    fields = Fields(mean_flow=flow, potential="1e-9*cos(2*pi*x)")
    result = asympt.solve(Case(cell, fields=fields), tol=max(tol, 1e-5))
    exact = [(flow, 1 + flow**2 * duct.modes().taylor()) for duct in ducts]
    yield from _claims(result, *exact)


def _pulse(rng):
    """A mean flow, its mean over time, and the `response` of `Modes.taylor`."""
    period, scale = _decades(rng, -3, 1), _decades(rng, 0.5, 3)
    first, second = np.round(scale * rng.uniform(-1, 1, 2), 2)
    if rng.random() < 0.5:
        k = int(rng.choice([1, 1, 2, 7]))
        formula = f"{first} + {second}*sin(2*pi*{k}*t/{period} + 1)"
        omega = 2 * np.pi * k / period

        def response(rate):
            return first**2 / rate + second**2 / 2 * rate / (rate**2 + omega**2)

        return Fields(mean_flow=formula, time_period=period), first, response
    duty = _decades(rng, -2.5, -0.1)
    formula = f"where(mod(t/{period}, 1) < {duty}, {first}, {second})"

    def switched(rate):
        on, off, both = (-np.expm1(-rate * period * s) for s in (duty, 1 - duty, 1))
        lag = (first - second) ** 2 * on * off / (both * rate * period)
        return (first**2 * duty + second**2 * (1 - duty) - lag) / rate

    mean = first * duty + second * (1 - duty)
    return Fields(mean_flow=formula, time_period=period), mean, switched


def aris_in_a_slit_or_a_channel(rng, tol):
    gap, (fields, mean, response) = _decades(rng, -1, 0.5), _pulse(rng)
    cell = Lattice([], depth=gap) if rng.random() < 0.5 else Channel(gap, 0)
    exact = mean, 1 + slit_modes(gap).taylor(response)
    result = asympt.solve(Case(cell, fields=fields), tol=tol)
    # The response to a fast switch loses digits to cancellation.
    yield from _claims(result, np.multiply(exact, 1 + 1e-11), exact)


def aris_in_a_duct(rng, tol):
    (cell, ducts), (fields, mean, response) = _duct(rng, 1), _pulse(rng)
    exact = [(mean, 1 + duct.modes().taylor(response)) for duct in ducts]
    yield from _claims(asympt.solve(Case(cell, fields=fields), tol=tol), *exact)


def _diameter(rng, duct):
    return round(2 * duct.b * rng.uniform(0.02, 0.9), 5)


def bead_in_a_duct(rng, tol):
    (cell, ducts), flow = _duct(rng, 1.5), _decades(rng, 0, 3)
    diameter = _diameter(rng, ducts[0])
    case = Case(cell, Particle(diameter=diameter), Fields(mean_flow=flow))
    modes = [duct.modes(clearance=diameter / 2) for duct in ducts]
    exact = [(flow * one.drift, 1 + flow**2 * one.taylor()) for one in modes]
    yield from _claims(asympt.solve(case, tol=max(tol**1.3, 1e-9)), *exact)


def absorbing_duct(rng, tol):
    (cell, ducts), flow = _duct(rng, 1.5), _decades(rng, 0, 3)
    reactivity = math.inf if rng.random() < 0.3 else _decades(rng, -2, 4)
    case = Case(cell, fields=Fields(mean_flow=flow), walls=Walls(reactivity=reactivity))
    exact = [
        (one.slowest_rate, flow * one.drift, 1 + flow**2 * one.taylor())
        for one in (duct.modes(reactivity) for duct in ducts)
    ]
    names = "decay_rate", "drift", "dispersion"
    yield from _claims(asympt.solve(case, tol=tol), *exact, names)


def sticky_duct(rng, tol):
    (cell, ducts), flow = _duct(rng, 1.5), _decades(rng, 0, 3)
    rates = {"adsorption": _decades(rng, -1, 2), "desorption": _decades(rng, 0, 3)}
    case = Case(cell, fields=Fields(mean_flow=flow), walls=Walls(**rates))
    exact = [duct.golay(flow, **rates) for duct in ducts]
    yield from _claims(asympt.solve(case, tol=tol), *exact)


def _maybe(rng, kinds):
    return draw(rng, kinds) if rng.random() < 0.5 else FLAT


def layers_in_a_slit(rng, tol):
    """A velocity, a potential and a mobility that vary along z, in a flow."""
    depth, flow = _decades(rng, -1, 0.5), rng.choice([0, 30])
    u, f, h = _maybe(rng, ANY), _maybe(rng, CONTINUOUS), draw(rng, ANY)
    height = f"z/{depth} + 0.5"
    fields = Fields(
        mean_flow=flow, potential=f.of(height), velocity=[f"20*{u.of(height)}", 0, 0]
    )
    particle = Particle(mobility=f"exp{h.of(height)}")
    result = asympt.solve(Case(Lattice([], depth=depth), particle, fields), tol=tol)
    s, weights = quadrature(u, f, h)
    velocity = 20 * u.at(s) + 6 * flow * s * (1 - s)
    exact = through_layers(depth * weights, velocity, f.at(s), np.exp(h.at(s)))
    yield from _claims(result, exact, exact)


def sediment_in_a_slit(rng, tol):
    """The layer is from one to 1e-4 of the depth thick."""
    depth, flow = _decades(rng, -1, 0.5), _decades(rng, 1, 4)
    speed = _decades(rng, 0, 4) / depth
    gravity = {"velocity": [0, 0, -speed]}
    if rng.random() < 0.5:
        gravity = {"potential": f"{speed}*z"}
    case = Case(Lattice([], depth=depth), fields=Fields(mean_flow=flow, **gravity))
    s, weights = quadrature(Profile("0", (0.0,)))
    # Above 60 thicknesses of the layer there is nothing.
    reach = min(1, 60 / (speed * depth))
    s, weights = reach * s, reach * depth * weights
    exact = through_layers(weights, 6 * flow * s * (1 - s), speed * depth * s, 1.0)
    yield from _claims(asympt.solve(case, tol=tol), exact, exact)


_BROAD = (few_waves, corners, band, soft_steps, lambda rng: barrier(rng, least=1e-3))


def layers_along_y_and_z(rng, tol):
    """If the velocity and the potential are sums, so are U and D − 1."""
    gaps, velocity, potential = np.round(rng.uniform(0.2, 1.5, 2), 2), [], []
    exact = np.array([0.0, 1.0])
    for gap, place in zip(gaps, ("y/{}", "z/{} + 0.5"), strict=True):
        u, f = draw(rng, _BROAD), _maybe(rng, (few_waves, corners))
        velocity.append(f"20*{u.of(place.format(gap))}")
        potential.append(f.of(place.format(gap)))
        s, weights = quadrature(u, f)
        exact += through_layers(gap * weights, 20 * u.at(s), f.at(s), 1.0)
        exact[1] -= 1
    fields = Fields(potential="+".join(potential), velocity=["+".join(velocity), 0, 0])
    case = Case(Channel(gaps[0], 0, depth=gaps[1]), fields=fields)
    yield from _claims(asympt.solve(case, tol=tol), exact, exact)


def _of_distance(rng, thinnest=-2.5):
    """A layer at the walls, where S is the distance over half the least gap."""
    thickness, height = _decades(rng, thinnest, -0.2), round(rng.uniform(-2, 2), 2)
    shapes = (
        f"exp(-S/{thickness})",
        f"1/(1 + S/{thickness})",
        f"max(0, 1 - S/{thickness})",
    )
    return Profile(f"{height}*{rng.choice(shapes)}", (0.0, thickness))


def distance_in_a_duct(rng, tol):
    """Without a flow D is the mean mobility, summed over shells of equal distance."""
    cell, (duct, _) = _duct(rng, 1)
    f, h = _maybe(rng, [_of_distance]), _of_distance(rng)
    on_plates = rng.choice([0, 0, 0, 1])
    shell = f"distance/{duct.b}"
    particle = Particle(mobility=f"exp{h.of(shell)}*(1 + {on_plates}*nz^2)")
    case = Case(cell, particle, Fields(potential=f.of(shell)))
    s, weights = quadrature(f, h)
    plates, sides = (gap - 2 * duct.b * s for gap in (cell.top, cell.depth))
    g = weights * np.exp(-f.at(s))
    mean = g @ (np.exp(h.at(s)) * ((1 + on_plates) * plates + sides))
    exact = 0, mean / (g @ (plates + sides))
    # A force or a mobility that jumps on the diagonals converges slowly.
    least = 1e-3 if on_plates or f != FLAT else 1e-5
    yield from _claims(asympt.solve(case, tol=max(tol, least)), exact, exact)


def distance_among_posts(rng, tol):
    """The volume beyond the distance d is (1 − π (r + d)²) (depth − 2d)."""
    radius, depth = np.round(rng.uniform(0.1, [0.3, 0.4]), 2)
    f = _of_distance(rng, thinnest=-1) if rng.random() < 0.3 else FLAT
    h, shell = _of_distance(rng), f"distance/{depth / 2}"
    cell = Lattice([Disc([0.5, 0.5], radius)], depth=depth)
    case = Case(cell, fields=Fields(potential=f.of(shell)))
    result = asympt.solve(
        case, tol=max(tol, 1e-4 if f == FLAT else 1e-2), average=h.of(shell)
    )
    s, weights = quadrature(f, h)
    ring = radius + s * depth / 2
    area = 2 * (1 - np.pi * ring**2) + 2 * np.pi * ring * depth * (1 - s)
    truth = np.average(h.at(s), weights=weights * area * np.exp(-f.at(s)))
    yield Claim(result.averages, result.average_errors, truth)


def separable_among_posts(rng, tol):
    """In V(z) + W(x, y), D is the plane's, times the mean of a mobility along z."""
    radius, depth = np.round(rng.uniform([0.1, 0.1], [0.4, 1.5]), 2)
    f, h = draw(rng, (few_waves, corners)), _maybe(rng, (few_waves, band))
    posts, height = [Disc([0.5, 0.5], radius)], f"z/{depth} + 0.5"
    W, tol = f"{rng.uniform(-1, 1):.2f}*sin(2*pi*(x + y))", max(tol, 1e-4)
    plane = asympt.solve(
        Case(Lattice(posts), fields=Fields(potential=W)), tol=tol / 100
    )
    case = Case(
        Lattice(posts, depth=depth),
        Particle(mobility=f"exp{h.of(height)}"),
        Fields(potential=f"{W} + {f.of(height)}"),
    )
    result, (s, weights) = asympt.solve(case, tol=tol), quadrature(f, h)
    mean = np.average(np.exp(h.at(s)), weights=weights * np.exp(-f.at(s)))
    truth, doubt = mean * plane.dispersion, mean * plane.dispersion_errors
    yield Claim(result.dispersion, result.dispersion_errors, truth, doubt)


def _swimmer(rng, most_decades):
    return Particle(
        speed=_decades(rng, 0, most_decades),
        diffusivity=1,
        rotational_diffusivity=_decades(rng, 0, 1),
        shape_factor=round(rng.uniform(0, 1), 2),
        dimension=3,
    )


def _walls(rng):
    kinds = [
        Walls(),
        Walls(),
        Walls(reactivity=_decades(rng, -1, 1)),
        Walls(adsorption=_decades(rng, -1, 1), desorption=3),
        Walls(reflection="mirror"),
    ]
    return kinds[rng.integers(len(kinds))]


def swimmers_in_a_slit(rng, tol):
    """It is a plane channel turned on its side."""
    gap, swimmer, walls = _decades(rng, -0.7, 0), _swimmer(rng, 1.7), _walls(rng)
    flow, sinking = _decades(rng, 0, 1.7), rng.choice([0, _decades(rng, 0, 1.5)])
    fields = Fields(mean_flow=flow, velocity=[0, 0, -sinking])
    result = asympt.solve(
        Case(Lattice([], depth=gap), swimmer, fields, walls=walls), tol=tol
    )
    fields = Fields(mean_flow=flow, velocity=[0, -sinking, 0])
    other = asympt.solve(
        Case(Channel(gap / 2), swimmer, fields, walls=walls), tol=tol / 30
    )
    yield from _agreement_along_x(result, other)


def swimmers_in_a_duct(rng, tol):
    """The width and the depth may change places."""
    gaps, swimmer, walls = rng.uniform(0.2, 1, 2), _swimmer(rng, 1), _walls(rng)
    fields, tol = Fields(mean_flow=_decades(rng, 0, 1.3)), max(tol, 1e-4)
    result, other = (
        asympt.solve(
            Case(Channel(w / 2, depth=d), swimmer, fields, walls=walls), tol=own
        )
        for (w, d), own in ((gaps, tol), (gaps[::-1], tol / 30))
    )
    yield from _agreement_along_x(result, other)


#: Each trial, with its number of cases in the full study.
DEPTH_TRIALS = {
    taylor_in_a_duct: 60,
    duct_on_a_mesh: 20,
    aris_in_a_slit_or_a_channel: 200,
    aris_in_a_duct: 30,
    bead_in_a_duct: 30,
    absorbing_duct: 30,
    sticky_duct: 30,
    layers_in_a_slit: 60,
    sediment_in_a_slit: 40,
    layers_along_y_and_z: 30,
    distance_in_a_duct: 16,
    distance_among_posts: 10,
    separable_among_posts: 10,
    swimmers_in_a_slit: 20,
    swimmers_in_a_duct: 10,
}

#: Cheap cases for the default run, with what makes some of them hard.
QUICK_SEEDS = {
    taylor_in_a_duct: [0],
    duct_on_a_mesh: [0],  # a triangle spans the width, so odd orders add nothing
    aris_in_a_slit_or_a_channel: [5, 125, 180],  # layers in time, and along the walls
    aris_in_a_duct: [0],
    bead_in_a_duct: [27],  # the true flow must be right to nine digits
    absorbing_duct: [0],
    sticky_duct: [0],
    layers_in_a_slit: [7],  # a peak of the mobility, which magnifies rounding
    layers_along_y_and_z: [18],  # a half-wave is even within its element
    sediment_in_a_slit: [39],  # only rounding is left
}
