"""A whole script, at any resolution."""

import math
from collections.abc import Collection, Iterator, Mapping
from string import Template

import sympy
from sympy import Expr

from ...formulas import spectra
from ...model.scaled import ScaledCase
from ..cell_problem import CellProblem
from . import algebra, geometry_text, solver_text, steps, templates
from .code import COLUMNS, SPECIAL_FUNCTIONS, code, matrix_name, monomials_in, statement
from .scope import scope_of
from .steps import Flux, Inversion, Number, Rate, Step
from .translation import Translator, label

TITLES = {
    "cell-problem": "The cell problem for drift and dispersion",
    "weak-swimming": "The weak-swimming hierarchy",
    "nearly-flat": "The hierarchy for a nearly flat channel",
}
_STAGES = {
    "cell-problem": steps.cell_problem,
    "weak-swimming": steps.weak_swimming,
    "nearly-flat": steps.nearly_flat,
}
_TABULATE = {1: templates.LINE, 2: templates.CIRCLE, 3: templates.SPHERE}
#: What a script demands of its finest modes and of its balance of mass.
ACCURACY = 1e-6


class Script:
    """The script for one derivation and one case, or `NotCovered`.

    Parameters
    ----------
    kind
        "cell-problem", "weak-swimming" or "nearly-flat".
    case
        For "nearly-flat", scaled with the walls' amplitude as its small quantity.
    effects
        The keys of the effects that the case has.
    order
        The last order of a hierarchy.
    name
        The variable of a hierarchy, for the script's JSON.
    """

    def __init__(
        self,
        kind: str,
        case: ScaledCase,
        effects: Collection[str],
        order: int = 0,
        name: str = "Pe",
    ) -> None:
        self.kind, self.scope, self._name = kind, scope_of(case), name
        #: The order of each set of fields and rates. The cell problem's has none.
        self.orders = [None] if kind == "cell-problem" else list(range(order + 1))
        cell = CellProblem(
            effects,
            has_walls=self.scope.walls is not None,
            on_line=case.dimension == 1,
        )
        translate = Translator(self.scope, cell.fluxes.definitions)
        self._stages = _STAGES[kind](cell, translate, order)
        #: The formula of each coefficient, by its symbol in the script.
        self.formulas = translate.formulas
        self._steps = [step for stage in self._stages.values() for step in stage]
        # Every problem has the same operator. At order 0, terms may have been dropped.
        self._problem = [step for step in self._steps if isinstance(step, Inversion)][
            -1
        ]
        #: Whether a term mixes harmonics, so that each problem needs GMRES.
        self.iterates = any(solver_text.couplings(self._problem))
        self._expressions = solver_text.couplings(self._problem)
        self._expressions += [e for step in self._steps for e in _right_sides(step)]
        degrees = map(sympy.total_degree, monomials_in(self._expressions))
        #: How many degrees count as the finest. A term of degree n in q may leave n − 1
        #: in a row empty, and a symmetry one.
        self.degree_span = int(max([2, *degrees]))
        self._body = self._write_body()

    def text(
        self,
        resolution: Mapping[str, int],
        *,
        accuracy: float = ACCURACY,
        tolerance: float = 1e-11,
        iterations: int = 1000,
    ) -> str:
        """The script, with the number of modes along each axis and for "orientation".

        `tolerance` and `iterations` are those of GMRES.
        """
        scope = self.scope
        sizes = [
            f"N{name} = {resolution[axis]}"
            for axis, name in zip(scope.axes, scope.coordinates, strict=True)
        ]
        imports, settings = "", ""
        if SPECIAL_FUNCTIONS in self._body:
            imports += f"import {SPECIAL_FUNCTIONS}\n"
        if self.iterates:
            imports += "from scipy.sparse.linalg import LinearOperator, gmres\n"
            settings = Template(templates.ITERATION_SETTINGS).substitute(
                tolerance=f"{tolerance:.0e}", iterations=iterations
            )
        if scope.case.dimension == 3:
            imports += "from scipy.special import sph_legendre_p\n"
        header = Template(templates.HEADER).substitute(
            title=TITLES[self.kind],
            example=label("g", scope, order=self.orders[0]),
            grid=", ".join(scope.axes),
            imports=imports,
            sizes="\n".join(sizes),
            degree=resolution["orientation"],
            accuracy="np.inf" if math.isinf(accuracy) else f"{accuracy:.0e}",
            solver_settings=settings,
            any_odd=" or ".join(f"N{name} % 2" for name in scope.coordinates),
        )
        return f"{header}\n{self._body}\n"

    def _write_body(self) -> str:
        scope = self.scope
        sections = [
            geometry_text.parameters(scope, self.formulas)
            + "\n\n"
            + geometry_text.bases(scope),
            self._harmonics(),
            templates.FIELDS,
            self._checks(),
            geometry_text.derivatives(scope, self.kind == "nearly-flat"),
            geometry_text.coefficient_fields(scope, self.formulas),
            solver_text.stokes(scope) if scope.has_flow else "",
            solver_text.lbvps(scope, self._problem),
            solver_text.solve_function(scope, self._problem),
            templates.REPEATED_DY if self.kind == "nearly-flat" else "",
            "\n\n".join(self._calculation()),
            self._results(),
        ]
        return "\n\n\n".join(section.strip("\n") for section in sections if section)

    def _harmonics(self) -> str:
        expressions = self._expressions
        everything = sympy.Tuple(*expressions)
        as_code = {
            q: sympy.Symbol(f"q[{i}]") for i, q in enumerate(algebra.ORIENTATION)
        }
        matrices = {
            matrix_name(monomial): f"times({monomial.xreplace(as_code)})"
            for monomial in sorted(monomials_in(expressions), key=matrix_name)
        }
        rotations = {
            str(rotation): f"turning({(i + 1) % 3}, {(i + 2) % 3})"
            for i, rotation in enumerate(algebra.ROTATIONS.values())
            if everything.has(rotation)
        }
        if everything.has(algebra.LAPLACIAN_Q):
            matrices[str(algebra.LAPLACIAN_Q)] = "np.diag(eigenvalues)"
        if everything.has(algebra.REVERSE):
            matrices[str(algebra.REVERSE)] = "np.diag((-1.0)**all_degrees)"
        return Template(templates.HARMONICS).substitute(
            tabulate=_TABULATE[self.scope.case.dimension],
            turning=templates.TURNING if rotations else "",
            matrices="\n".join(
                f"{name} = on_harmonics({matrix})"
                for name, matrix in (matrices | rotations).items()
            ),
        )

    def _checks(self) -> str:
        scope = self.scope
        # Two wavenumbers or two polynomials at least, since a symmetry may empty one.
        tail_modes = [
            f'"N{name}": {4 if name in scope.directions else 2}'
            for name in scope.coordinates
        ]
        mapped = "lambda x, s: formula(x, height(x, s))"
        return Template(templates.CHECKS).substitute(
            tail_modes=", ".join(tail_modes),
            spectra=spectra.source(),
            has_walls=scope.walls is not None,
            in_coordinates=mapped if scope.is_mapped else "formula",
            grid=", ".join(scope.axes),
            degree_span=self.degree_span,
        )

    def _calculation(self) -> Iterator[str]:
        if self.kind != "cell-problem":
            stems = dict.fromkeys(_target(step).split("[")[0] for step in self._steps)
            yield "\n".join(["# By order", *(f"{stem} = {{}}" for stem in stems)])
        margin = " " * 4 if self.kind == "nearly-flat" else ""
        stages = "\n\n".join(
            "\n".join([f"{margin}# {heading}", *(_step_code(s, margin) for s in stage)])
            for heading, stage in self._stages.items()
        )
        if self.kind == "nearly-flat":
            stages = Template(templates.TWO_PASSES).substitute(hierarchy=stages)
        yield stages

    def _results(self) -> str:
        scope, axes = self.scope, self.scope.directions
        is_series = self.kind != "cell-problem"
        index = "[n]" if is_series else ""

        def vector(names: list[str]) -> str:
            return f"[{', '.join(names)}]"

        def array(entries: str) -> str:
            count = len(self.orders)
            return f"[{entries} for n in range({count})]" if is_series else entries

        drift = vector([label("U", scope, i) + index for i in axes])
        rows = [vector([label("D", scope, i + j) + index for j in axes]) for i in axes]
        leading = vector(rows).replace("[n]", "[0]")
        return Template(templates.RESULTS).substitute(
            noise="GMRES_TOLERANCE" if self.iterates else "1e-14",
            leading=statement("leading = np.array(", leading, ")"),
            sizes=" or ".join(f"N{name}" for name in scope.coordinates),
            velocity_unit=repr(float(scope.case.velocity_unit)),
            diffusivity=repr(float(scope.case.diffusivity)),
            drift=statement("drift = velocity_unit*np.array(", array(drift), ")"),
            dispersion=statement(
                "dispersion = diffusivity*np.array(", array(vector(rows)), ")"
            ),
            symmetrise="dispersion = (dispersion + dispersion.swapaxes(-1, -2))/2\n"
            if len(axes) > 1
            else "",
            name=f'"name": {self._name!a}, ' if is_series else "",
        )


def _target(step: Step) -> str:
    return step.unknown if isinstance(step, Inversion) else step.name


def _right_sides(step: Step) -> list[Expr]:
    return list(_arguments(step).values())


def _arguments(step: Step) -> dict[str, Expr]:
    if isinstance(step, Flux | Number):
        return {"value": step.value}
    if isinstance(step, Rate):
        return dict(step.parts)
    return {"source": step.equation.right, "wall": step.wall.right, "mean": step.mean}


def _step_code(step: Step, margin: str) -> str:
    name = _target(step)
    start = f"{margin}{name} = "
    if isinstance(step, Flux):
        return statement(f"{start}distribution(", code(step.value), ")")
    if isinstance(step, Number):
        return statement(start, code(step.value))
    call = start + ("solve(" if isinstance(step, Inversion) else "rate(")
    keywords = {key: code(value) for key, value in _arguments(step).items() if value}
    listed = "".join(f", {key}={text}" for key, text in keywords.items())
    if len(line := f'{call}"{name}"{listed})') <= COLUMNS:
        return line
    inner = margin + " " * 4
    lines = [statement(f"{inner}{key}=", text, ",") for key, text in keywords.items()]
    return "\n".join([call, f'{inner}"{name}",', *lines, f"{margin})"])
