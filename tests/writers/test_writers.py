"""Seeded models, written by real writers, solved by the ipvi executable on the PATH, and compared with HiGHS."""

import json
import subprocess
from dataclasses import dataclass

import highspy
import nlwpy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
from pytest import approx

INF = np.inf
seeds = pytest.mark.parametrize("seed", range(12))
formats = pytest.mark.parametrize("suffix", ["lp", "mps"])
kinds = pytest.mark.parametrize("quadratic", [False, True])


@dataclass
class Model:
    """constant + cost @ x + x @ hessian @ x / 2, with low <= rows @ x <= high and bounds on x."""

    maximize: bool
    constant: float
    cost: np.ndarray
    hessian: np.ndarray
    rows: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def limits(random, values, active, ranges):
    """Limits around the values, of which the active ones hold, and a push that those can bear."""
    lower, upper, push = [], [], []
    for value, holds in zip(values, active, strict=True):
        near, far = (0 if holds else random.uniform(1, 2)), random.uniform(3, 4)
        options = [(-near, INF), (-INF, near), *([(-near, far), (-far, near)] if ranges else [])]
        options += [(0, 0)] if holds else [(-INF, INF)] if ranges == "free" else []
        below, above = options[random.integers(len(options))]
        lower.append(value + below)
        upper.append(value + above)
        push.append(random.uniform(1, 2) * (1 if below == 0 else -1) if holds else 0)
    return np.array(lower), np.array(upper), np.array(push)


def planted(seed, quadratic, ranges=True):
    """It has one solution, and one set of duals."""
    random, n, m = np.random.default_rng(seed), 8, 6
    x, rows, root = random.normal(0, 3, n), random.normal(size=(m, n)), random.normal(size=(n, n))
    hessian = (root @ root.T + np.eye(n)) * quadratic
    low, high, duals = limits(random, rows @ x, random.permutation(m) < 4, ranges)
    lower, upper, pushes = limits(random, x, random.permutation(n) < (2 if quadratic else 4), "free")
    sign = -1 if seed % 2 else 1
    cost = rows.T @ duals + pushes - hessian @ x
    return Model(sign < 0, seed - 5.5, sign * cost, sign * hessian, rows, low, high, lower, upper)


def by_rows(matrix):
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    return starts.astype(np.int32), columns.astype(np.int32), matrix[rows, columns]


def in_highs(model):
    highs, (m, n) = highspy.Highs(), model.rows.shape
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("qp_regularization_value", 0.0)
    highs.addVars(n, model.lower, model.upper)
    highs.changeColsCost(n, np.arange(n, dtype=np.int32), model.cost)
    highs.addRows(m, model.low, model.high, m * n, *by_rows(model.rows))
    if model.hessian.any():
        triangle = by_rows(np.triu(model.hessian))
        highs.passHessian(n, len(triangle[2]), highspy.HessianFormat.kTriangular, *triangle)
    highs.changeObjectiveOffset(model.constant)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize)
    for j in range(n):
        highs.passColName(j, f"x{j}")
    for i in range(m):
        highs.passRowName(i, f"row{i}")
    return highs


def reference(model):
    highs = in_highs(model)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value, highs.getSolution()


def finite(value):
    return float(value) if np.isfinite(value) else None


def in_pyomo(model):
    result, (m, n) = pyo.ConcreteModel(), model.rows.shape
    for j in range(n):
        result.add_component(f"x{j}", pyo.Var(bounds=(finite(model.lower[j]), finite(model.upper[j]))))
    x = [result.component(f"x{j}") for j in range(n)]

    def linear(factors):
        return sum(float(factor) * variable for factor, variable in zip(factors, x, strict=True) if factor)

    goal = model.constant + linear(model.cost) + sum(x[j] * linear(model.hessian[j]) for j in range(n)) / 2
    result.goal = pyo.Objective(expr=goal, sense=pyo.maximize if model.maximize else pyo.minimize)
    for i in range(m):
        sides = finite(model.low[i]), linear(model.rows[i]), finite(model.high[i])
        result.add_component(f"row{i}", pyo.Constraint(expr=sides))
    return result


def solve_file(path):
    run = subprocess.run(["ipvi", path, "--json"], capture_output=True, text=True, check=False)
    answer = json.loads(run.stdout)
    assert (answer["status"], answer.get("warnings")) == ("solved", None), answer
    return answer


def assert_matches(path, model):
    """A writer may rename a row, or split it in two."""
    answer, (objective, expected) = solve_file(path), reference(model)
    assert answer["objective"] == approx(objective, abs=1e-6)
    assert [answer["variables"][f"x{j}"] for j in range(8)] == approx(expected.col_value, abs=1e-6)
    duals = [sum(dual for name, dual in answer["duals"].items() if f"row{i}" in name) for i in range(6)]
    assert duals == approx(expected.row_dual, abs=1e-6)


@seeds
@formats
@kinds
def test_highs(tmp_path, seed, suffix, quadratic):
    model, path = planted(seed, quadratic), tmp_path / f"model.{suffix}"
    in_highs(model).writeModel(str(path))
    assert_matches(path, model)


@seeds
@formats
@kinds
def test_pyomo(tmp_path, seed, suffix, quadratic):
    model, path = planted(seed, quadratic), tmp_path / f"model.{suffix}"
    in_pyomo(model).write(str(path), io_options={"symbolic_solver_labels": True})
    assert_matches(path, model)


@seeds
@pytest.mark.parametrize("form", ["lp", "mps", "mps with OBJSENSE"])
def test_pulp(tmp_path, seed, form):
    model, path = planted(seed, quadratic=False, ranges=False), tmp_path / f"model.{form[:3]}"
    model.constant = 0  # PuLP leaves it out of its files.
    problem = pulp.LpProblem("model", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = [problem.add_variable(f"x{j}", finite(model.lower[j]), finite(model.upper[j])) for j in range(8)]
    problem += pulp.lpDot(model.cost.tolist(), x)
    for i, (low, high) in enumerate(zip(model.low, model.high, strict=True)):
        row = pulp.lpDot(model.rows[i].tolist(), x)
        problem += (row == low if low == high else row >= low if high == INF else row <= high), f"row{i}"
    if form == "lp":
        problem.writeLP(str(path))
    else:
        problem.writeMPS(str(path), with_objsense=form != "mps")
    assert_matches(path, model)


@seeds
@kinds
def test_binary_nl(tmp_path, seed, quadratic):
    model, written, solver = planted(seed, quadratic), nlwpy.NLModel("model"), nlwpy.NLSolver()
    written.SetCols(model.lower, model.upper, [0] * 8)
    written.SetRows(model.low, model.high, nlwpy.MatrixFormat.Rowwise, *by_rows(model.rows))
    sense = nlwpy.ObjSense.Maximize if model.maximize else nlwpy.ObjSense.Minimize
    written.SetLinearObjective(sense, model.constant, model.cost)
    if quadratic:
        written.SetHessian(nlwpy.HessianFormat.Square, *by_rows(model.hessian))
    options = nlwpy.MakeNLOptionsBasic_Default()
    options.n_text_mode_ = 0
    solver.SetNLOptions(options)
    solver.SetFileStub(str(tmp_path / "model"))
    found, (_, expected) = solver.Solve(written, "ipvi", ""), reference(model)
    assert (tmp_path / "model.nl").read_bytes()[:1] == b"b"
    assert found.solve_result_ == 0
    assert found.x_ == approx(expected.col_value, abs=1e-6)
    assert found.y_ == approx(expected.row_dual, abs=1e-6)
    assert found.suffixes_.Find("rc", 0).values_ == approx(expected.col_dual, abs=1e-6)


@seeds
@kinds
def test_pyomo_gets_the_duals_of_bounds(seed, quadratic):
    model = planted(seed, quadratic)
    solved, (_, expected) = in_pyomo(model), reference(model)
    for name in "rc", "lower_bound_duals", "upper_bound_duals":
        solved.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    pyo.SolverFactory("asl:ipvi").solve(solved)
    for j, dual in enumerate(expected.col_dual):
        x, at_lower = solved.component(f"x{j}"), (dual > 0) != model.maximize
        found = solved.rc[x], solved.lower_bound_duals[x], solved.upper_bound_duals[x]
        assert found == approx((dual, dual * at_lower, dual * (not at_lower)), abs=1e-6)


@seeds
@formats
def test_a_quadratic_constraint(tmp_path, seed, suffix):
    """HiGHS has none, but the highest point of an ellipsoid has a closed form."""
    random, model, path = np.random.default_rng(seed), pyo.ConcreteModel(), tmp_path / f"model.{suffix}"
    root, cost = random.normal(size=(4, 4)), random.normal(size=4)
    shape = root @ root.T + np.eye(4)
    model.x = pyo.Var(range(4))
    model.goal = pyo.Objective(expr=sum(cost[j] * model.x[j] for j in range(4)), sense=pyo.maximize)
    form = sum(shape[i, j] * model.x[i] * model.x[j] for i in range(4) for j in range(4))
    model.row = pyo.Constraint(expr=-form >= -9 if seed % 2 else form <= 9)
    model.write(str(path))
    answer, size = solve_file(path), np.sqrt(cost @ np.linalg.solve(shape, cost))
    assert answer["objective"] == approx(3 * size, abs=1e-7)
    assert [abs(dual) for dual in answer["duals"].values()] == approx([size / 6], abs=1e-7)
