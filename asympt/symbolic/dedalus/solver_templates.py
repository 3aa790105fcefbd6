"""Templates for the LBVPs of a script, and for GMRES around them."""

STOKES = """\
# Stokes flow: the stream function psi, whose Laplacian zeta is harmonic
psi, zeta = (dist.Field(name=name, bases=bases) for name in ("psi", "zeta"))
taus = [dist.Field(bases=wall_bases) for _ in range(4)]
flux = mean_flow*np.mean(top - bottom)
problem = d3.LBVP([psi, zeta, *taus], namespace=locals())
$equations
problem.add_equation("psi($bottom) = 0")
problem.add_equation("psi($top) = flux")
problem.add_equation("d$across(psi)($bottom) = 0")
problem.add_equation("d$across(psi)($top) = 0")
problem.build_solver($options).solve()
check_resolution("the flow", psi)
$velocity
"""

LBVP = '''\
# The terms that act on each harmonic alone make one LBVP for each degree.
$unknowns


@cache
def solver_for(degree):
$degree_terms
    problem = d3.LBVP($variables, namespace=globals() | locals())
$equations
    if degree == 0:
        problem.add_equation("integ($weighted) = volume*mean_density")
    else:
        problem.add_equation("tau_0 = 0")
    return problem.build_solver($options)


def invert($arguments, mean=0):
    """Solve the LBVP of each harmonic, given fields of right-hand sides."""
    solution = distribution()
    mean_density["g"] = mean
    for k in reversed(range(degrees.size)):  # harmonic 0 is last, and leaves its tau_0
        if k == 0 or $forced:
$load
            solver_for(int(degrees[k])).solve()
            solution["c"][k] = f["c"]
    return solution
'''

DIRECT_SOLVE = '''\
def solve(name, $keywords, mean=0):
    """The distribution with these right-hand sides, and this mean density."""
    forcing = $forcing
    f = invert(*forcing, mean)
    check_solution(name, f, forcing)
    return f
'''

ITERATED_SOLVE = '''\
def coupling(f):
    """The terms of the left side that mix harmonics$at_walls."""
$coupling


def solve(name, $keywords, mean=0):
    """The distribution with these right-hand sides, and this mean density.

    GMRES solves f + invert(coupling(f)) = invert(right-hand sides).
    """
    forcing = $forcing
    start, f = invert(*forcing, mean)["c"], distribution()

    def apply(vector):
        f["c"] = vector.reshape(start.shape)
        return vector + invert(*coupling(f))["c"].ravel()

    operator = LinearOperator((start.size, start.size), apply, dtype=float)
    vector, _ = gmres(
        operator, start.ravel(), rtol=GMRES_TOLERANCE, restart=MAX_ITERATIONS, maxiter=1
    )
    # One more pass shows the true residual, and the tau_0 of the whole problem.
    f["c"] = guess = vector.reshape(start.shape)
    coupled = coupling(f)
    f = invert(*(distribution(a - b) for a, b in zip(forcing, coupled)), mean)
    residual = np.linalg.norm(f["c"] - guess)
    if not residual <= 10*GMRES_TOLERANCE*np.linalg.norm(start):
        raise SystemExit(f"GMRES did not converge for {name} within MAX_ITERATIONS")
    check_solution(name, f, (*forcing, *coupled))
    return f
'''
