"""Real Pyomo calls the ipvi executable, which must be on the PATH."""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements
from pytest import approx


def solve(model, **options):
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    results = pyo.SolverFactory("asl:ipvi").solve(model, options=options, load_solutions=False)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return str(results.solver.termination_condition)


def values(family):
    return [pyo.value(member) for member in family.values()]


def test_lcp4():
    matrix = [[0, 0, -1, -1], [0, 0, 1, -2], [1, -1, 2, -2], [1, 2, -2, 4]]
    offset = [2, 2, -2, -6]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4))
    m.pair = Complementarity(
        range(4),
        rule=lambda m, i: complements(
            m.x[i] >= 0, sum(matrix[i][j] * m.x[j] for j in range(4)) + offset[i] >= 0
        ),
    )
    assert solve(m) == "optimal"
    assert values(m.x) == approx([2.8, 0, 0.8, 1.2], abs=1e-7)


def test_transport():
    miles, supply, demand = [[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]], [350, 600], [325, 300, 275]
    m = pyo.ConcreteModel()
    m.x, m.w, m.p = pyo.Var(range(2), range(3)), pyo.Var(range(2)), pyo.Var(range(3))
    m.profit = Complementarity(
        range(2),
        range(3),
        rule=lambda m, i, j: complements(m.w[i] + 0.09 * miles[i][j] >= m.p[j], m.x[i, j] >= 0),
    )
    m.supply = Complementarity(
        range(2), rule=lambda m, i: complements(sum(m.x[i, :]) <= supply[i], m.w[i] >= 0)
    )
    m.demand = Complementarity(
        range(3), rule=lambda m, j: complements(sum(m.x[:, j]) >= demand[j], m.p[j] >= 0)
    )
    assert solve(m) == "optimal"
    assert values(m.p) == approx([0.225, 0.153, 0.126], abs=1e-7)
    assert [pyo.value(sum(m.x[:, j])) for j in range(3)] == approx(demand)


def test_nash10():
    c = [5, 3, 8, 5, 1, 3, 7, 4, 6, 3]
    b = [1.2, 1, 0.9, 0.6, 1.5, 1, 0.7, 1.1, 0.95, 0.75]
    m = pyo.ConcreteModel()
    m.q = pyo.Var(range(10), initialize=1)
    m.total = pyo.Expression(expr=sum(m.q.values()))
    m.price = pyo.Expression(expr=(5000 / m.total) ** (1 / 1.2))

    def margin(m, i):
        cost = c[i] + (10 * m.q[i]) ** (1 / b[i])
        return complements(m.q[i] >= 0, cost - m.price + m.q[i] * m.price / (1.2 * m.total) >= 0)

    m.margin = Complementarity(range(10), rule=margin)
    assert solve(m) == "optimal"
    first = [7.441546697, 4.097810447, 2.590643747, 0.935385768, 17.948952342]
    assert values(m.q) == approx(
        [*first, 4.097810447, 1.304725758, 5.590082544, 3.222179454, 1.677094317], abs=1e-7
    )


def test_free_variables_and_equations():
    """The optimality conditions of the point of a simplex nearest to a target, with a cubic beside them."""
    target = [2, 1.5, -1]
    m = pyo.ConcreteModel()
    m.x, m.level, m.root = pyo.Var(range(3)), pyo.Var(), pyo.Var()
    m.pair = Complementarity(
        range(3), rule=lambda m, i: complements(m.x[i] >= 0, m.x[i] - target[i] + m.level >= 0)
    )
    m.cubic = pyo.Constraint(expr=10 - m.root**3 - m.root == 0)
    m.total = Complementarity(expr=complements(sum(m.x.values()) == 1, m.level))
    assert solve(m) == "optimal"
    assert [*values(m.x), m.level.value, m.root.value] == approx([0.75, 0.25, 0, 1.25, 2], abs=1e-7)


def hs43():
    m = pyo.ConcreteModel()
    m.z = pyo.Var(range(4), initialize=0)
    a, b, c, d = m.z.values()
    m.cost = pyo.Objective(expr=a**2 + b**2 + 2 * c**2 + d**2 - 5 * a - 5 * b - 21 * c + 7 * d)
    m.row = pyo.ConstraintList()
    m.row.add(a**2 + b**2 + c**2 + d**2 + a - b + c - d <= 8)
    m.row.add(a**2 + 2 * b**2 + c**2 + 2 * d**2 - a - d <= 10)
    m.row.add(-2 * a**2 - b**2 - c**2 - 2 * a + b + d >= -5)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_hs43_with_duals():
    m = hs43()
    assert solve(m, tolerance=1e-10) == "optimal"
    assert values(m.z) == approx([0, 1, 2, -1], abs=1e-7)
    assert [m.dual[row] for row in m.row.values()] == approx([-1, 0, 2], abs=1e-7)


def test_an_infeasible_model():
    m = hs43()
    m.row.add(m.z[0] >= 10)
    assert solve(m) == "infeasible"


def test_a_limit():
    assert solve(hs43(), max_iter=1) == "maxIterations"


def test_mathiesens_economy():
    """It is not monotone. The second price is fixed, and its market clears by Walras' law."""
    m = pyo.ConcreteModel()
    m.y, m.p, m.r = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.profit = Complementarity(expr=complements(m.y >= 0, 1 + m.r - m.p >= 0))
    m.good = Complementarity(expr=complements(m.p >= 0, m.y - 0.9 * (5 + 3 * m.r) / m.p >= 0))
    m.resource = Complementarity(expr=complements(m.r >= 0, 3 - m.y >= 0))
    assert solve(m) == "optimal"
    assert [m.y.value, m.p.value, m.r.value] == approx([3, 6, 5], abs=1e-7)


def test_a_nonlinear_equality():
    m = pyo.ConcreteModel()
    m.u, m.x = pyo.Var(initialize=0), pyo.Var(initialize=0)
    m.cost = pyo.Objective(expr=m.u**2 + (m.x - 1) ** 2)
    m.motion = pyo.Constraint(expr=m.x == pyo.sin(m.u))
    assert solve(m, nonconvex=1) == "optimal"
    assert m.u.value == approx(0.4787, abs=1e-4)


def test_a_fixed_numeraire_keeps_its_market():
    m = pyo.ConcreteModel()
    m.y, m.p, m.wage = pyo.Var(initialize=1), pyo.Var(initialize=1), pyo.Var(initialize=1)
    m.profit = Complementarity(expr=complements(m.y >= 0, 2 * m.wage - m.p >= 0))
    m.good = Complementarity(expr=complements(m.p >= 0, m.y - 6 * m.wage / m.p >= 0))
    m.labour = Complementarity(expr=complements(m.wage >= 0, 6 - 2 * m.y >= 0))
    m.wage.fix(1)
    assert solve(m) == "optimal"
    assert [m.y.value, m.p.value] == approx([3, 2], abs=1e-7)


def test_abs_and_a_norm():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=3 * pyo.sqrt((m.x - 1) ** 2 + (m.y - 2) ** 2) + abs(m.x) + abs(m.y - 5))
    assert solve(m) == "optimal"
    assert [m.x.value, m.y.value] == approx([1, 2], abs=1e-7)


def test_a_two_sided_pair_as_two_one_sided_ones():
    """0 <= x <= 2 against x - target, with the duals of the pairs."""
    for target, expected in (-1, 0), (1.5, 1.5), (5, 2):
        m = pyo.ConcreteModel()
        m.x, m.w = pyo.Var(), pyo.Var()
        m.lower = Complementarity(expr=complements(m.x >= 0, m.x - target + m.w >= 0))
        m.upper = Complementarity(expr=complements(m.w >= 0, 2 - m.x >= 0))
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        assert solve(m) == "optimal"
        assert [m.x.value, m.dual[m.lower.c]] == approx([expected] * 2, abs=1e-7)


def test_options_as_python_spells_them():
    assert solve(hs43(), max_iter=1e3, nonconvex=False, log=True, max_cpu_time=60.0) == "optimal"
    assert solve(hs43(), max_iter=1.0) == "maxIterations"
