"""Each solver as a function that solves once. Times come from the solver's own clock, so Python's are left out."""

import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi
import clarabel
import highspy
import numpy as np
import piqp
from problems import (
    CONTROLLER_START,
    CONTROLLER_STEPS,
    Contact,
    Quadratic,
    Separable,
    Vector,
    controller,
    controller_next,
    controller_sides,
    cournot_map,
)
from scipy import sparse

TARGET = Path(__file__).resolve().parents[2] / "target"


@dataclass
class Result:
    seconds: float
    iterations: int
    x: Vector
    y: Vector


Solver = Callable[[], Result]


def worker(*command: str | Path) -> Solver:
    def solve() -> Result:
        answer = json.loads(
            subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1]
        )
        return Result(answer["seconds"], answer["iterations"], np.array(answer["x"]), np.array(answer["y"]))

    return solve


def ipvi(*problem: str | Path) -> Solver:
    return worker(TARGET / "release/examples/peer-worker", *problem)


def siconos(method: str, *problem: str | Path) -> Solver:
    return worker(TARGET / "peers/siconos", method, *problem)


def with_ipvi(problem: Quadratic, file: Path) -> Solver:
    """Hands over the very matrices that the peers get, in the layout that quadratic.rs reads."""
    matrix = sparse.vstack([problem.hessian, problem.rows]).tocsr()
    limits = problem.lower, problem.low, problem.upper, problem.high
    parts = [matrix.shape, problem.cost, *limits, matrix.indptr, matrix.indices, matrix.data]
    file.write_bytes(np.concatenate(parts).astype(float).tobytes())
    return ipvi("qp", file)


def fastest(once: Solver) -> Solver:
    """The best of as many solves as the compiled workers have time for."""

    def solve() -> Result:
        deadline, results = time.monotonic() + 0.2, [once()]
        while time.monotonic() < deadline:
            results.append(once())
        return min(results, key=lambda result: result.seconds)

    return solve


def piqp_loaded(problem: Quadratic, tolerance: float) -> Any:
    equal, solver = problem.low == problem.high, piqp.SparseSolver()
    settings = solver.settings
    settings.compute_timings, settings.max_iter = True, 500
    settings.eps_abs = settings.eps_duality_gap_abs = tolerance
    settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 10
    equalities = problem.rows[equal].tocsc(), problem.low[equal]
    inequalities = problem.rows[~equal].tocsc(), problem.low[~equal], problem.high[~equal]
    solver.setup(problem.hessian, problem.cost, *equalities, *inequalities, problem.lower, problem.upper)
    return solver


def with_piqp(problem: Quadratic, tolerance: float) -> Solver:
    equal = problem.low == problem.high

    def solve() -> Result:
        solver = piqp_loaded(problem, tolerance)
        solver.solve()
        result, y = solver.result, np.zeros(len(equal))
        y[equal], y[~equal] = result.y, result.z_u - result.z_l
        return Result(
            result.info.setup_time + result.info.solve_time, result.info.iter, np.array(result.x), y
        )

    return fastest(solve)


def piqp_controller(tolerance: float) -> Solver:
    """The mean time of an update and a solve, and the last answer."""

    def solve() -> Result:
        now, seconds = CONTROLLER_START, 0.0
        solver = piqp_loaded(controller(now), tolerance)
        for step in range(CONTROLLER_STEPS):
            solver.update(b=controller_sides(now))
            solver.solve()
            result = solver.result
            seconds += result.info.update_time + result.info.solve_time
            now = controller_next(result.x, step)
        return Result(seconds / CONTROLLER_STEPS, result.info.iter, np.array(result.x), np.array(result.y))

    return fastest(solve)


def with_highs(path: Path) -> Solver:
    """Its interior-point method, with presolve and crossover as by default."""

    def solve() -> Result:
        solver = highspy.Highs()
        for option, value in ("output_flag", False), ("solver", "ipm"), ("threads", 1):
            solver.setOptionValue(option, value)
        solver.readModel(str(path))
        started = time.perf_counter()
        solver.run()
        seconds, found = time.perf_counter() - started, solver.getSolution()
        iterations = solver.getInfo().ipm_iteration_count
        return Result(seconds, iterations, np.array(found.col_value), -np.array(found.row_dual))

    return fastest(solve)


def with_clarabel(problem: Quadratic, tolerance: float) -> Solver:
    rows = sparse.vstack([problem.rows, sparse.eye(len(problem.cost))]).tocsr()
    low, high = np.concatenate([problem.low, problem.lower]), np.concatenate([problem.high, problem.upper])
    equal = low == high
    above, below = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    select = sparse.eye(len(low), format="csr")
    signs = sparse.vstack([select[equal], select[above], -select[below]])
    matrix, limits = (signs @ rows).tocsc(), np.concatenate([high[equal], high[above], -low[below]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]

    def solve() -> Result:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, "qdldl"
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        hessian = sparse.triu(problem.hessian, format="csc")
        result = clarabel.DefaultSolver(hessian, problem.cost, matrix, limits, cones, settings).solve()
        y = (signs.T @ np.array(result.z))[: len(problem.low)]
        return Result(result.solve_time, result.iterations, np.array(result.x), y)

    return fastest(solve)


def clarabel_contact(problem: Contact, tolerance: float) -> Solver:
    hessian, contacts = sparse.triu(problem.matrix, format="csc"), len(problem.mu)
    rows = -sparse.diags(np.column_stack([problem.mu, np.ones((contacts, 2))]).ravel(), format="csc")
    cones = [clarabel.SecondOrderConeT(3)] * contacts

    def solve() -> Result:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, "qdldl"
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        result = clarabel.DefaultSolver(hessian, problem.q, rows, 0 * problem.q, cones, settings).solve()
        return Result(result.solve_time, result.iterations, np.array(result.x), np.array(result.z))

    return fastest(solve)


def with_ipopt(program: dict[str, Any], limits: dict[str, Any], tolerance: float) -> Solver:
    """Building the problem's derivatives is not counted."""
    options: dict[str, Any] = {"tol": tolerance, "bound_relax_factor": 0, "print_level": 0, "sb": "yes"}
    solver = casadi.nlpsol(
        "peer", "ipopt", program, {"ipopt": options, "print_time": False, "record_time": True}
    )

    def once() -> Result:
        result = solver(**limits)
        x, y = (np.array(result[part]).ravel() for part in ("x", "lam_g"))
        return Result(solver.stats()["t_wall_total"], solver.stats()["iter_count"], x, y)

    return fastest(once)


def ipopt_separable(problem: Separable, tolerance: float) -> Solver:
    x = casadi.SX.sym("x", len(problem.start))
    rows = casadi.DM(problem.square) @ x**2 + casadi.DM(problem.linear) @ x
    return with_ipopt(
        {"x": x, "f": rows[0], "g": rows[1:]}, {"x0": problem.start, "ubg": problem.limit[1:]}, tolerance
    )


def ipopt_cournot(tolerance: float) -> Solver:
    """Every firm produces at the solution, so Ipopt can take the map as equations."""
    q = casadi.SX.sym("q", 5)
    program = {"x": q, "f": 0, "g": casadi.vertcat(*cournot_map(q))}
    return with_ipopt(program, {"x0": 10, "lbx": 0, "lbg": 0, "ubg": 0}, tolerance)
