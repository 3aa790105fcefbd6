"""Random cases with exact answers or exact invariances, one kind for each command.

A trial takes a generator and a tolerance, and yields a `Claim` for each answer.
"""

import math
from dataclasses import dataclass

import numpy as np
from profiles import (
    ANY,
    CONTINUOUS,
    Profile,
    barrier,
    corners,
    draw,
    few_waves,
    many_waves,
    quadrature,
    wave,
)
from scipy.optimize import brentq

import asympt
from asympt import Case, Channel, Fields, Open, Particle

FLAT = Profile("0")


@dataclass(frozen=True)
class Claim:
    """Values with their estimated errors, and the truth to within its own `doubt`."""

    values: np.ndarray
    estimates: np.ndarray
    truth: np.ndarray
    doubt: np.ndarray = 0.0


def claims_of(result, drift, dispersion):
    yield Claim(result.drift, result.drift_errors, drift)
    yield Claim(result.dispersion, result.dispersion_errors, dispersion)


def agreement(result, other, names=("drift", "dispersion"), suffix="_errors"):
    for name in names:
        ours, theirs = getattr(result, name), getattr(other, name)
        errors = (getattr(one, name + suffix) for one in (result, other))
        yield Claim(ours, next(errors), theirs, next(errors))


@dataclass(frozen=True)
class Tracer:
    """V = a f and μ = exp(h) on a line, where D = 1 / (⟨e^V / μ⟩ ⟨e^−V⟩)."""

    f: Profile
    h: Profile

    @classmethod
    def drawn(cls, rng, potentials=CONTINUOUS, mobilities=ANY):
        h = draw(rng, mobilities) if rng.random() < 0.5 else FLAT
        return cls(draw(rng, potentials), h)

    @property
    def case(self):
        return Case(
            Open(),
            Particle(mobility=f"exp{self.h.of('x')}"),
            Fields(potential=f"a*{self.f.of('x')}"),
            parameters={"a": 1},
        )

    def series(self, a, order=0):
        """The Taylor coefficients of Lifson and Jackson's D about this a."""
        s, weights = quadrature(self.f, self.h)
        f, h = self.f.at(s), self.h.at(s)
        up, down = (
            [w @ (sign * f) ** j / math.factorial(j) for j in range(order + 1)]
            for sign, w in [
                (1, weights * np.exp(a * f - h)),
                (-1, weights / np.exp(a * f)),
            ]
        )
        product, inverse = np.convolve(up, down), []
        for j in range(order + 1):
            inverse.append(((j == 0) - product[j:0:-1] @ inverse) / product[0])
        return np.array(inverse)


def lifson_jackson(rng, tol):
    tracer = Tracer.drawn(rng)
    yield from claims_of(asympt.solve(tracer.case, tol=tol), 0, tracer.series(1))


def series_in_the_potential(rng, tol):
    tracer, order = Tracer.drawn(rng), int(rng.integers(2, 7))
    series = asympt.expand(tracer.case, "a", order=order, tol=tol)
    yield from claims_of(series, 0, tracer.series(0, order)[:, None, None])


def derivative_in_the_potential(rng, tol):
    tracer = Tracer.drawn(rng)
    slopes = asympt.gradient(tracer.case, "a", tol=tol)
    yield from claims_of(slopes, 0, tracer.series(1, 1)[1])


def sweep_of_the_potential(rng, tol):
    tracer, values = Tracer.drawn(rng), rng.uniform(-1, 1, 2)
    table = asympt.sweep(tracer.case, {"a": values}, tol=tol, workers=1)
    if (table.status != "ok").any():
        raise asympt.ToleranceError("a point was not converged")
    exact = np.ravel([tracer.series(a) for a in values])
    yield Claim(
        table.dispersion.values.ravel(), table.dispersion_error.values.ravel(), exact
    )


def deepest_potential(rng, tol):
    tracer, vary = Tracer.drawn(rng), {"a": (0.5, 1)}
    best = asympt.optimise(
        tracer.case, minimise="dispersion", vary=vary, tol=tol, workers=1
    )
    yield from claims_of(best, 0, tracer.series(best.case.parameters["a"]))


def spreading_from_a_shifted_origin(rng, tol):
    tracer, times = Tracer.drawn(rng), [0.01, 1, 100]
    shift = f"(S - {rng.uniform():.3f})"
    shifted = Tracer(
        *(Profile(p.text.replace("S", shift)) for p in (tracer.f, tracer.h))
    )
    result, other = (
        asympt.spread(one.case, times, tol=tol) for one in (tracer, shifted)
    )
    yield from claims_of(result, 0, tracer.series(1))
    yield from agreement(result, other, ["variance"], "_error")


def by_dedalus(rng, tol):
    """Where its scripts cannot resolve the case, another engine must take over."""
    kinds = (few_waves, few_waves, many_waves, barrier)
    tracer = Tracer.drawn(rng, kinds, kinds[:1])
    result = asympt.solve(tracer.case, tol=tol, engine="dedalus")
    yield from claims_of(result, 0, tracer.series(1))


def _laminate(h, cell, argument, normal, tol):
    """Along the layers the mean mobility counts, and across them the harmonic mean."""
    s, weights = quadrature(h)
    along, across = weights @ np.exp(h.at(s)), 1 / (weights @ np.exp(-h.at(s)))
    projector = np.outer(normal, normal) / np.dot(normal, normal)
    case = Case(cell, Particle(mobility=f"exp{h.of(argument)}"))
    exact = along * (np.eye(2) - projector) + across * projector
    yield from claims_of(asympt.solve(case, tol=tol), 0, exact)


def laminate_along_an_axis(rng, tol):
    axis, periods = rng.integers(2), np.round(rng.uniform(0.5, 2, 2), 2)
    argument, cell = f"{'xy'[axis]}/{periods[axis]}", Open(period=list(periods))
    yield from _laminate(draw(rng, ANY), cell, argument, np.eye(2)[axis], tol)


def laminate_askew(rng, tol):
    """Across a square cell's diagonal, or along one edge of an oblique cell."""
    h = draw(rng, (few_waves, few_waves, lambda rng: barrier(rng, least=0.02)))
    tol = max(tol, 1e-4)
    if rng.random() < 0.5:
        yield from _laminate(h, Open(period=[1, 1]), "x - y", [1, -1], tol)
    else:
        cell = Open(period=[[1, 0], [round(rng.uniform(0.1, 0.9), 2), 1]])
        yield from _laminate(h, cell, "y", [0, 1], tol)


def time_means(rng, tol):
    u, h, period = draw(rng, ANY), draw(rng, (few_waves, corners, barrier)), 0.5
    s, weights = quadrature(u, h)
    phase = f"t/{period}"
    fields = Fields(velocity=[f"10*{u.of(phase)}"], time_period=period)
    case = Case(Open(), Particle(mobility=f"exp{h.of(phase)}"), fields)
    exact = 10 * weights @ u.at(s), weights @ np.exp(h.at(s))
    yield from claims_of(asympt.solve(case, tol=tol), *exact)


def _swimmer(rng):
    """A swimmer in a potential, or between wavy walls, as a function of the phase."""
    speed, turning = np.round(rng.uniform(1, 6, 2), 2)
    particle = Particle(speed=speed, diffusivity=1, rotational_diffusivity=turning)
    if rng.random() < 0.6:
        f = draw(rng, CONTINUOUS)
        return lambda phase, period: Case(
            Open(period=period), particle, Fields(potential=f.of(phase))
        )
    wall = wave(rng) + wave(rng, rng.integers(2, 4))
    return lambda phase, period: Case(
        Channel(top=f"0.3 + 0.04*{wall.of(phase)}", period=period), particle
    )


def copies_of_a_cell(rng, tol):
    case_of, copies = _swimmer(rng), int(rng.integers(2, 6))
    one = asympt.solve(case_of("x", 1), tol=tol / 10)
    yield from agreement(asympt.solve(case_of("x", copies), tol=tol), one)


def shifted_origin(rng, tol):
    case_of, shift = _swimmer(rng), f"x - {rng.uniform():.3f}"
    unshifted = asympt.solve(case_of("x", 1), tol=tol / 10)
    yield from agreement(asympt.solve(case_of(shift, 1), tol=tol), unshifted)


def narrowing_channel(rng, tol):
    """Order zero of the long-wave series is the Fick–Jacobs 1 / (⟨h⟩ ⟨1/h⟩)."""
    h = draw(rng, (few_waves, many_waves, lambda rng: barrier(rng, least=0.03)))
    s, weights = quadrature(h)
    case = Case(Channel(top=f"w*exp(0.5*{h.of('x')})"), parameters={"w": 0.01})
    series = asympt.expand(case, "w", order=0, tol=tol)
    width = np.exp(h.at(s) / 2)
    yield from claims_of(series, 0, 1 / (weights @ width * (weights @ (1 / width))))


#: Each trial, with its number of cases in the full study.
def boltzmann_average(rng, tol):
    f, h = draw(rng, CONTINUOUS), draw(rng, ANY)
    case = Case(Open(), fields=Fields(potential=f.of("x")))
    result = asympt.solve(case, tol=tol, average=h.of("x"))
    s, weights = quadrature(f, h)
    truth = np.average(h.at(s), weights=weights * np.exp(-f.at(s)))
    yield Claim(result.averages, result.average_errors, truth)


def symmetric_tilts(rng, tol):
    """Under a force f, the growth rate is the same at κ and at −κ − f."""
    force, tilt = rng.uniform(-5, 5, 2)
    fields = Fields(potential=draw(rng, CONTINUOUS).of("x"), velocity=[force])
    result = asympt.solve(
        Case(Open(), fields=fields), tol=tol, tilts=[tilt, -tilt - force]
    )
    (first, second), errors = result.growth_rates, result.growth_rate_errors
    yield Claim(np.array([first]), errors[:1], second, errors[1])


def states_in_detailed_balance(rng, tol):
    """The potential V acts in one state. Each state then has its Boltzmann weight."""
    f, rate = draw(rng, CONTINUOUS), 10 ** rng.uniform(-1, 3)
    rates = [[0, f"{rate}*exp{f.of('x')}"], [rate, 0]]
    states = asympt.States(names=["on", "off"], rates=rates)
    case = Case(Open(), fields=Fields(potential=f"on*{f.of('x')}"), states=states)
    result = asympt.solve(case, tol=tol, average="off")
    s, weights = quadrature(f)
    yield Claim(result.drift, result.drift_errors, 0)
    truth = 1 / (1 + weights @ np.exp(-f.at(s)))
    yield Claim(result.averages, result.average_errors, truth)


def decay_through_layers(rng, tol):
    """With μ = exp(2V) and k = c exp(V), it is plain diffusion in ξ = ∫exp(−V) dy."""
    f, c = draw(rng, CONTINUOUS), 10 ** rng.uniform(-2, 3)
    c, V = math.inf if c > 100 else c, f"{f.of('y')}/2"
    walls = asympt.Walls(reactivity=c if math.isinf(c) else f"{c}*exp({V})")
    layers = Particle(mobility=f"exp(2*{V})"), Fields(potential=V)
    result = asympt.solve(Case(Channel(1, 0), *layers, walls=walls), tol=tol)
    s, weights = quadrature(f)
    width = weights @ np.exp(-f.at(s) / 2)
    root = brentq(lambda a: math.atan2(c, a) - a * width / 2, 1e-9, 1e3, xtol=1e-15)
    yield Claim(np.array([result.decay_rate]), result.decay_rate_error, root**2)


def sticky_patches(rng, tol):
    """Without a flow, rests only dilute D."""
    f = draw(rng, ANY)
    walls = asympt.Walls(adsorption=f"exp{f.of('x')}", desorption=2)
    result = asympt.solve(Case(Channel(0.5), walls=walls), tol=tol)
    s, weights = quadrature(f)
    yield from claims_of(result, 0, 1 / (1 + weights @ np.exp(f.at(s))))


TRIALS = {
    lifson_jackson: 250,
    series_in_the_potential: 110,
    derivative_in_the_potential: 110,
    sweep_of_the_potential: 50,
    deepest_potential: 30,
    spreading_from_a_shifted_origin: 60,
    by_dedalus: 40,
    laminate_along_an_axis: 90,
    laminate_askew: 50,
    time_means: 110,
    copies_of_a_cell: 60,
    shifted_origin: 60,
    narrowing_channel: 30,
    boltzmann_average: 70,
    symmetric_tilts: 70,
    states_in_detailed_balance: 70,
    decay_through_layers: 70,
    sticky_patches: 30,
}
