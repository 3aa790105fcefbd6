"""The result of a full solve."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..cases.case import Case
from ..plotting.units import Units
from ..text import entries, jsonable, table, with_error
from .cell_fields import CellFields
from .provenance import Recorded
from .shown_fields import Shown

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEARLY_GAUSSIAN = 0.1
#: Attributes that are there together, or not at all.
_OPTIONAL = (
    ("cumulant_rates", "cumulant_errors", "gaussian_time"),
    ("decay_rate", "decay_rate_error"),
    ("stuck_fraction", "stuck_fraction_error"),
    ("averages", "average_errors", "averaged"),
    ("growth_rates", "growth_rate_errors", "tilts"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Recorded):
    """The drift U and the dispersion D in the case's units, and the fields in the cell.

    The fields are methods. They take coordinates that broadcast together and give NaN
    outside the fluid. Without `t`, a time-periodic field is averaged over its period.
    Between plates, `z=None` gives the mean over the depth. The fields hold the free
    particles, in all internal states together.

    Attributes
    ----------
    case : Case
        What was solved.
    drift, dispersion : ndarray
        U, with an entry for each periodic direction, and the symmetric tensor D.
    drift_errors, dispersion_errors : ndarray
        The estimated absolute error of each entry.
    drift_error, dispersion_error : float
        The largest of those.
    drift_parts, dispersion_parts : mapping
        The "swimming", "external" and "diffusive" shares, which add up to the whole.
    cumulant_rates, cumulant_errors : ndarray or None
        If asked for: lim κ_j(X) / t along x for j = 1, 2, …, and the errors.
    decay_rate, decay_rate_error : float or None
        If the walls absorb: the rate at which the survivors dwindle at long times, and
        its error. U and D are then those of the survivors.
    stuck_fraction, stuck_fraction_error : float or None
        If the walls are sticky: the share of the particles that is on them.
    averaged : tuple of str
        The formulas that `average` gave.
    averages, average_errors : ndarray or None
        Their means over the free particles, and the errors.
    tilts, growth_rates, growth_rate_errors : ndarray or None
        If asked for: each κ, lim ln⟨exp(κX)⟩ / t, and its error.
    porosity : float or None
        The fluid's share of the cell, or of the channel. None without obstacles.
    engine : str
        What solved the case.
    resolution : mapping
        The size of each kind of resolution in the last level.
    converged : bool
        Whether the tolerance was met.
    notes : tuple of str
        The notes on the case, and on how it was solved, such as a change of engine.
    provenance : dict
        The case, the version and the options, from which `recompute` gives it again.

    Examples
    --------
    >>> result = asympt.solve(asympt.Case.load("ratchet"), tol=1e-4)
    >>> bool(result.density(0.2, 0.4) > 3 * result.density(0.2, 0))  # at the wall
    True
    >>> sorted(result.to_dict()["drift_parts"])
    ['diffusive', 'external', 'swimming']
    """

    case: Case
    drift: Array
    dispersion: Array
    drift_error: float
    dispersion_error: float
    drift_errors: Array
    dispersion_errors: Array
    drift_parts: Mapping[str, Array]
    dispersion_parts: Mapping[str, Array]
    cumulant_rates: Array | None
    cumulant_errors: Array | None
    engine: str
    resolution: Mapping[str, int]
    converged: bool
    decay_rate: float | None = None
    decay_rate_error: float | None = None
    stuck_fraction: float | None = None
    stuck_fraction_error: float | None = None
    averaged: tuple[str, ...] = ()
    averages: Array | None = None
    average_errors: Array | None = None
    tilts: Array | None = None
    growth_rates: Array | None = None
    growth_rate_errors: Array | None = None
    porosity: float | None = None
    notes: tuple[str, ...] = ()
    _fields: CellFields
    #: Solves again, if `_fields` lack an orientational order that U and D did not need.
    _with_orientation: Callable[[], "Solution"] | None = None

    @cached_property
    def _oriented_fields(self) -> CellFields:
        if self._with_orientation is None:
            return self._fields
        return self._with_orientation()._fields

    @property
    def gaussian_time(self) -> float | None:
        """When skewness and excess kurtosis along x have both fallen to 0.1.

        It is None with fewer than four cumulants, or if the cell is closed along x.
        """
        if self.cumulant_rates is None or len(self.cumulant_rates) < 4:
            return None
        _, second, third, fourth = self.cumulant_rates[:4]
        if second == 0:  # the cell is closed along x
            return None
        skewness_time = (third / _NEARLY_GAUSSIAN) ** 2 / second**3
        kurtosis_time = abs(fourth) / second**2 / _NEARLY_GAUSSIAN
        return float(max(skewness_time, kurtosis_time))

    def density(
        self,
        x: ArrayLike,
        y: ArrayLike = 0,
        z: ArrayLike | None = 0,
        *,
        t: ArrayLike | None = None,
    ) -> Array:
        """Evaluate the density ρ₀ = ∫ g dq.

        Parameters
        ----------
        x, y, z : array_like
            Cartesian coordinates, in the case's units.
        t : array_like, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        ndarray
            The density, whose mean over the fluid is 1.
        """
        return self._fields.moments((x, y, z), t)[0]

    def polar_order(
        self,
        x: ArrayLike,
        y: ArrayLike = 0,
        z: ArrayLike | None = 0,
        *,
        t: ArrayLike | None = None,
    ) -> Array:
        """Evaluate the polar order m₀ = ∫ q g dq.

        Parameters
        ----------
        x, y, z : array_like
            Cartesian coordinates, in the case's units.
        t : array_like, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        ndarray
            With the Cartesian components along the last axis.
        """
        return self._oriented_fields.moments((x, y, z), t)[1]

    def g(
        self, x: ArrayLike, y: ArrayLike = 0, z: ArrayLike | None = 0, *,
        theta: ArrayLike, psi: ArrayLike = 0, t: ArrayLike | None = None,
    ) -> Array:  # fmt: skip
        """Evaluate the average field g.

        Parameters
        ----------
        x, y, z : array_like
            Cartesian coordinates, in the case's units.
        theta, psi : array_like
            The orientation is (cos θ, sin θ cos ψ, sin θ sin ψ). A circle ignores ψ.
        t : array_like, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        ndarray
            The steady density in position and orientation.
        """
        fields = self._oriented_fields
        return fields.distribution(fields.g, (x, y, z), theta, psi, t)

    def b(
        self, x: ArrayLike, y: ArrayLike = 0, z: ArrayLike | None = 0, *,
        theta: ArrayLike, psi: ArrayLike = 0, t: ArrayLike | None = None,
    ) -> Array:  # fmt: skip
        """Evaluate the displacement field b.

        Parameters
        ----------
        x, y, z : array_like
            Cartesian coordinates, in the case's units.
        theta, psi : array_like
            The orientation is (cos θ, sin θ cos ψ, sin θ sin ψ). A circle ignores ψ.
        t : array_like, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        ndarray
            With one component for each periodic direction along the last axis.
        """
        fields = self._oriented_fields
        components = [
            fields.distribution(b, (x, y, z), theta, psi, t) for b in fields.b
        ]
        return np.stack(components, axis=-1) * fields.case.length

    def flow(
        self,
        x: ArrayLike,
        y: ArrayLike = 0,
        z: ArrayLike | None = 0,
        *,
        t: ArrayLike | None = None,
    ) -> Array:
        """Evaluate the fluid's velocity: the Stokes flow plus any prescribed `flow`.

        Parameters
        ----------
        x, y, z : array_like
            Cartesian coordinates, in the case's units.
        t : array_like, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        ndarray
            With the components along the last axis: x and y, and z too if the cell or
            the orientation has three dimensions. The flow fills the true fluid, also
            where the centre of a particle with a `diameter` cannot go.

        Examples
        --------
        Poiseuille's flow has 3/2 of its mean speed in the middle:

        >>> case = asympt.Case(asympt.Channel(0.5), fields=asympt.Fields(mean_flow=2))
        >>> asympt.solve(case).flow(0, 0).round(6).tolist()
        [3.0, 0.0]
        """
        return self._fields.flow((x, y, z), t)

    def flux(
        self,
        x: ArrayLike,
        y: ArrayLike = 0,
        z: ArrayLike | None = 0,
        *,
        t: ArrayLike | None = None,
    ) -> Array:
        """Evaluate the flux of particles ∫ j dq, by swimming, drift and diffusion.

        It belongs to a density of mean 1, so it has the unit of a velocity, and its
        mean over the fluid is U. With sticky walls that mean is U / (1 − stuck
        fraction), and with absorbing walls it is not U. The flux holds the density's
        gradient, so it is less accurate than the density, above all across a thin
        layer at a wall.

        Parameters
        ----------
        x, y, z : array_like
            Cartesian coordinates, in the case's units.
        t : array_like, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        ndarray
            With the components along the last axis, as for `flow`.

        Examples
        --------
        Along a line, the steady flux is U everywhere:

        >>> tilted = asympt.Fields(potential="cos(2*pi*x)", velocity=[2])
        >>> result = asympt.solve(asympt.Case(asympt.Open(), fields=tilted))
        >>> print(f"{result.flux(0.3)[0]:.3f}, {result.drift[0]:.3f}")
        1.294, 1.294
        """
        return self._fields.flux((x, y, z), t)

    def pixel_density(
        self, x: ArrayLike, y: ArrayLike, *, t: float | None = None
    ) -> "xarray.DataArray":
        """Average the density over the pixels of a camera that looks along z.

        The average is an integral over the solver's own elements, so it counts every
        free particle, however thin the layer at a wall. Solids count as empty. Along z
        it is a mean over the cell, or over a tube's largest diameter.

        Parameters
        ----------
        x, y : array_like
            The rising edges of the pixels, in the case's units. They may span any part
            of the cell, or several cells.
        t : float, optional
            The time, for a case whose fields depend on it.

        Returns
        -------
        xarray.DataArray
            With the dimensions y and x, and the pixels' centres as coordinates.

        Examples
        --------
        >>> case = asympt.Case(asympt.Channel(0.5), asympt.Particle(Pe=1000, gamma=30))
        >>> result = asympt.solve(case, tol=1e-3)
        >>> image = result.pixel_density([0, 1], [-0.5, -0.25, 0, 0.25, 0.5])
        >>> print(f"{image.mean():.6f}")
        1.000000
        """
        from .datasets import pixel_image  # xarray is slow to import

        return pixel_image(self._fields, x, y, t)

    def to_xarray(
        self,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        t: ArrayLike | None = None,
        units: tuple[str, str] | None = None,
    ) -> "xarray.Dataset":
        """Give the fields on a grid, ready for `to_netcdf`.

        These are values at points, which may miss a thin layer at a wall. To count
        particles, use `pixel_density`.

        Parameters
        ----------
        x, y, z : array_like, optional
            The grid along each axis, in the case's units. One number gives a section.
            By default x and y span the cell, and z is 0 unless the cell varies along z.
        t : array_like, optional
            The times. By default the fields are averaged over their period.
        units : (str, str), optional
            The names of the case's units of length and time, such as ("µm", "s").

        Returns
        -------
        xarray.Dataset
            With `density`, `polar_order`, `flux` and, if there is one, `flow`. They are
            NaN outside the fluid. `density_error` is the change from the level before,
            which mostly overstates the error. The attributes hold the case, U, D and
            the solution's `provenance`, so that `recompute` takes the saved file.

        Examples
        --------
        >>> result = asympt.solve(asympt.Case.load("upstream"), tol=1e-3)
        >>> fields = result.to_xarray(x=0, units=("µm", "s"))
        >>> fields["flux"].dims, fields["flux"].attrs["units"]
        (('y', 'component'), 'µm/s')
        """
        from .datasets import field_dataset

        grid = {"t": t, "z": z, "y": y, "x": x}
        dataset = field_dataset(self._oriented_fields, grid, Units.named(units))
        return dataset.assign_attrs(
            case=self.case.to_toml(),
            provenance=json.dumps(self.provenance),
            converged=int(self.converged),
            drift=self.drift,
            dispersion=self.dispersion.ravel(),
        )

    def plot(
        self,
        field: str = "density",
        *,
        theta: float = 0.0,
        psi: float = 0.0,
        t: float | None = None,
        ax: Any = None,
        tiles: int | tuple[int, int] | None = None,
        units: tuple[str, str] | None = None,
        refine: bool = True,
        x: float | None = None,
        z: float | None = None,
    ) -> "Axes":
        """Draw a field in its cell, or as a profile across a straight channel.

        Between plates it draws the mean over the depth and, on a new figure, a
        cross-section beside it. A straight duct has only the cross-section, and a slit
        a profile along z. Any other cell is drawn in the plane z = 0.

        U and D converge as the square of the fields' error, so their tolerance does not
        ensure a smooth picture. The field is therefore compared with that of the level
        before. If in over 1% of the picture they differ by over 3% of a map's scale, or
        0.5% of a curve's, it is solved for more finely, with up to 700,000 unknowns. If
        that does not suffice, the picture says that it is not converged. The solution's
        numbers do not change. Arrows and streamlines are left out where a vector is
        within its error.

        Parameters
        ----------
        field : {"density", "polar_order", "g", "b", "flow", "flux"}
            Which one. Of b, it draws the component along x. The flow and the flux get
            streamlines over their magnitude.
        theta, psi : float
            The orientation at which to draw g or b.
        t : float, optional
            The time, for a case whose fields depend on it.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new pyplot figure.
        tiles : int or (int, int), optional
            How many cells to draw along the periods, or along each of them. With it, a
            straight channel too is drawn as a map.
        units : (str, str), optional
            The names of the case's units of length and time, such as ("µm", "s").
        refine : bool
            False draws the solution's own field, and says so if that is not converged.
        x : float, optional
            Between plates, draw the cross-section at this x. The colour of the flow or
            the flux is then its component along x, and arrows show the other two where
            they exceed 3% of the colours' range.
        z : float, optional
            Draw the plane at this height.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on; of two, the first.
        """
        from .field_plot import plot_field, plot_overview  # Matplotlib is slow

        shown = Shown(field, theta, psi, t, Units.named(units), x, z)
        fields = self._oriented_fields if shown.is_oriented else self._fields
        if ax is None:
            return plot_overview(fields, shown, None, tiles, refine)
        return plot_field(fields, shown, ax, tiles, refine)

    def _fill(self, figure: "Figure", tiles: int | tuple[int, int] | None) -> None:
        """As `plot()`, on a figure that need not be pyplot's."""
        from .field_plot import plot_overview

        shown = Shown("density", 0.0, 0.0, None, Units.named(None))
        plot_overview(self._fields, shown, figure, tiles, refine=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the numbers as `--json` prints them.

        Returns
        -------
        dict
            Plain lists and numbers, under the attributes' names.
        """
        names = ["drift", "dispersion", "drift_error", "dispersion_error"]
        names += ["engine", "converged", "resolution"]
        names += ["drift_errors", "dispersion_errors"]
        names += ["drift_parts", "dispersion_parts"]
        if self.porosity is not None:
            names.append("porosity")
        if self.notes:
            names.append("notes")
        for group in _OPTIONAL:
            if getattr(self, group[0]) is not None:
                names += group
        numbers = jsonable({name: getattr(self, name) for name in names})
        return self._with_provenance(numbers)

    def __repr__(self) -> str:
        drift = with_error(self.drift, self.drift_errors)
        dispersion = with_error(self.dispersion, self.dispersion_errors)
        rows = [("", "drift U", "dispersion D"), ("total", drift, dispersion)]
        for part in self.drift_parts:
            drift = entries(self.drift_parts[part], self.drift_errors)
            dispersion = entries(self.dispersion_parts[part], self.dispersion_errors)
            rows.append((part, drift, dispersion))
        sizes = ", ".join(f"{name} {size}" for name, size in self.resolution.items())
        verdict = "" if self.converged else "; NOT CONVERGED"
        lines = [table(rows), *self._cumulant_lines()]
        if self.averages is not None and self.average_errors is not None:
            means = map(with_error, self.averages, self.average_errors)
            lines += [
                "",
                table(
                    [("formula", "average"), *zip(self.averaged, means, strict=True)]
                ),
            ]
        if self.growth_rates is not None and self.growth_rate_errors is not None:
            tilts = (f"{tilt:g}" for tilt in np.asarray(self.tilts))
            rates = map(with_error, self.growth_rates, self.growth_rate_errors)
            lines += [
                "",
                table([("tilt", "growth rate"), *zip(tilts, rates, strict=True)]),
            ]
        lines.append("")
        if self.decay_rate is not None:
            rate = with_error(self.decay_rate, self.decay_rate_error)
            lines.append(f"decay rate: {rate}; U and D are those of the survivors")
        if self.stuck_fraction is not None:
            share = with_error(self.stuck_fraction, self.stuck_fraction_error)
            lines.append(f"stuck fraction: {share}")
        if self.porosity is not None:
            lines.append(f"porosity: {self.porosity:.6g}")
        lines.append(f"engine: {self.engine} ({sizes}){verdict}")
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])

    def _cumulant_lines(self) -> list[str]:
        if self.cumulant_rates is None or self.cumulant_errors is None:
            return []
        rates = map(with_error, self.cumulant_rates, self.cumulant_errors)
        rows = [(str(j), rate) for j, rate in enumerate(rates, start=1)]
        lines = ["", table([("cumulant", "rate along x"), *rows])]
        if self.gaussian_time is not None:
            lines.append(
                f"skewness and excess kurtosis fall to {_NEARLY_GAUSSIAN} "
                f"by t = {self.gaussian_time:.3g}"
            )
        return lines
