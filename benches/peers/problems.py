"""The problems, each with a residual that is computed here and not by any solver."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector = NDArray[np.float64]
Residual = Callable[[Vector, Vector], float]


def largest(*parts: Vector) -> float:
    return float(np.abs(np.concatenate([*parts, [0.0]])).max())


@dataclass
class Separable:
    """Minimize row 0 subject to the others, where row k is square[k] @ x**2 + linear[k] @ x <= limit[k]."""

    square: Vector
    linear: Vector
    limit: Vector
    start: Vector

    def residual(self, x: Vector, y: Vector) -> float:
        gradients = 2 * self.square * x + self.linear
        slack = (self.limit - self.square @ x**2 - self.linear @ x)[1:]
        return largest(gradients[0] + y @ gradients[1:], np.minimum(y, slack))


CIRCLES = Separable(
    np.array([[0.0, 0], [1, 1], [1, 1]]), np.array([[1.0, 0], [-4, 0], [-8, 0]]), np.zeros(3), np.ones(2)
)
HS43 = Separable(
    np.array([[1.0, 1, 2, 1], [1, 1, 1, 1], [1, 2, 1, 2], [2, 1, 1, 0]]),
    np.array([[-5.0, -5, -21, 7], [1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]]),
    np.array([0.0, 8, 10, 5]),
    np.zeros(4),
)


def cournot_map(q: Any) -> list[Any]:
    """Works on numbers and on CasADi's symbols."""
    total = sum(q[i] for i in range(5))
    price = (5000 / total) ** (1 / 1.1)
    firms = enumerate(zip([10, 8, 6, 4, 2], [1.2, 1.1, 1, 0.9, 0.8], strict=True))
    return [
        cost + (q[i] / 5) ** (1 / beta) - price + q[i] * price / (1.1 * total) for i, (cost, beta) in firms
    ]


def cournot_residual(x: Vector, _: Vector) -> float:
    return largest(np.minimum(x, cournot_map(x)))


def dense_lcp(n: int, seed: int, file: Path) -> Residual:
    """Writes M by columns, then q."""
    random = np.random.default_rng(seed)
    a, b, q = random.standard_normal((n, n)), random.standard_normal((n, n)), random.standard_normal(n)
    m = a.T @ a / n + (b - b.T) / np.sqrt(n)
    file.write_bytes(m.tobytes(order="F") + q.tobytes())
    return lambda x, _: largest(np.minimum(x, m @ x + q))


@dataclass
class Quadratic:
    """Minimize constant + cost @ x + x @ hessian @ x / 2, with low <= rows @ x <= high and bounds on x."""

    hessian: Any
    cost: Vector
    constant: float
    rows: Any
    low: Vector
    high: Vector
    lower: Vector
    upper: Vector

    def objective(self, x: Vector) -> float:
        return float(self.constant + self.cost @ x + x @ (self.hessian @ x) / 2)

    def residual(self, x: Vector, y: Vector) -> float:
        """The natural residual, for multipliers that are positive at a row's upper limit."""
        push, value = self.cost + self.hessian @ x + self.rows.T @ y, self.rows @ x
        return largest(
            x - np.clip(x - push, self.lower, self.upper), value - np.clip(value + y, self.low, self.high)
        )


def obstacle(n: int) -> Quadratic:
    h, line = 1 / (n + 1), sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    grid = np.arange(1, n + 1) * h
    wave, none = np.outer(np.sin(9.2 * grid), np.sin(9.3 * grid)).ravel(), np.zeros(0)
    stencil, rows = sparse.kronsum(line, line, format="csc"), sparse.csr_matrix((0, n * n))
    return Quadratic(stencil, np.full(n * n, -h * h), 0.0, rows, none, none, wave**3, wave**2 + 0.02)


CONTROLLER_START = np.array([2, 0.1, -1, 0.1])
CONTROLLER_STEPS = 200
MOTION = np.array(
    [[0.96, 0.2, 0.02, 0], [-0.38, 0.94, 0.19, 0.02], [0.02, 0, 0.98, 0.2], [0.19, 0.02, -0.19, 0.96]]
)


def controller_sides(now: Vector) -> Vector:
    return np.concatenate([MOTION @ now, np.zeros(36)])


def controller(now: Vector) -> Quadratic:
    """Ten steps of four states, then ten forces."""
    states = sparse.eye(40) - sparse.kron(sparse.eye(10, k=-1), MOTION)
    rows = sparse.hstack([states, -sparse.kron(sparse.eye(10), [[0.02], [0.2], [0], [0]])]).tocsr()
    rows.eliminate_zeros()
    hessian, limits = sparse.diags([2.0] * 40 + [0.2] * 10, format="csc"), np.array([5.0] * 40 + [0.5] * 10)
    sides = controller_sides(now)
    return Quadratic(hessian, np.zeros(50), 0.0, rows, sides, sides, -limits, limits)


def controller_next(x: Vector, step: int) -> Vector:
    return np.array([*x[:3], x[3] + 0.05 * np.sin(step / 7)])


def controller_residual(x: Vector, y: Vector) -> float:
    """The worker's last problem is the one whose first rows `x` meets."""
    first = controller(np.zeros(4)).rows[:4] @ x
    return controller(np.linalg.solve(MOTION, first)).residual(x, y)


def read_mps(path: Path) -> Quadratic:
    """A linear program, as HiGHS reads it."""
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.readModel(str(path))
    lp = reader.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    rows, none = sparse.csc_matrix(entries, (lp.num_row_, lp.num_col_)), sparse.csc_matrix((lp.num_col_,) * 2)
    limits = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
    return Quadratic(none, np.array(lp.col_cost_), lp.offset_, rows.tocsr(), *limits)


def read_sections(path: Path) -> dict[str, list[list[str]]]:
    sections: dict[str, list[list[str]]] = {}
    lines: list[list[str]] = []
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    for line in data.decode().splitlines():
        if line[:1].isspace() and line.strip():
            lines.append(line.split())
        elif line.strip() and not line.startswith("*"):
            lines = sections.setdefault(line.split()[0], [])
    return sections


def read_qps(path: Path) -> Quadratic:
    """Enough of QPS for the Maros-Meszaros files whose names hold no spaces."""
    sections = read_sections(path)
    objective = next(name for kind, name in sections["ROWS"] if kind == "N")
    kinds = {name: kind for kind, name in sections["ROWS"] if kind != "N"}
    row = {name: index for index, name in enumerate([*kinds, objective])}
    column = {
        name: index for index, name in enumerate(dict.fromkeys(line[0] for line in sections["COLUMNS"]))
    }

    def pairs(line: list[str]) -> list[tuple[str, float]]:
        words = line[len(line) % 2 :]
        return [(name, float(value)) for name, value in zip(words[::2], words[1::2], strict=True)]

    def matrix(section: str, index: dict[str, int]) -> Any:
        lines = sections.get(section, [])
        entries = [
            (v, index[name], column[line[0]]) for line in lines for name, v in pairs(line) if name in index
        ]
        values, rows, columns = zip(*entries, strict=True) if entries else ((), (), ())
        return sparse.csr_matrix((values, (rows, columns)), (len(index), len(column)))

    sides, ranges = (
        dict(pair for line in sections.get(name, []) for pair in pairs(line)) for name in ("RHS", "RANGES")
    )
    low, high = np.zeros(len(kinds)), np.zeros(len(kinds))
    for index, (name, kind) in enumerate(kinds.items()):
        side, width = sides.get(name, 0.0), ranges.get(name, 0.0 if kind == "E" else np.inf)
        other = side + {"L": -abs(width), "G": abs(width), "E": width}[kind]
        low[index], high[index] = min(side, other), max(side, other)
    lower, upper = np.zeros(len(column)), np.full(len(column), np.inf)
    for kind, *words in sections.get("BOUNDS", []):
        at, value = (
            (column[words[-1]], np.inf)
            if kind in ("FR", "MI", "PL")
            else (column[words[-2]], float(words[-1]))
        )
        if kind in ("LO", "FX", "FR", "MI"):
            lower[at] = value if kind in ("LO", "FX") else -np.inf
        if kind in ("UP", "FX", "FR", "PL"):
            upper[at] = value
    linear, triangle = matrix("COLUMNS", row), matrix("QUADOBJ", column)
    hessian = (triangle + triangle.T - sparse.diags(triangle.diagonal())).tocsc()
    cost = linear[-1].toarray().ravel()
    return Quadratic(hessian, cost, -sides.get(objective, 0.0), linear[:-1], low, high, lower, upper)


@dataclass
class Contact:
    """Reactions r in the cones ‖r_T‖ <= mu r_N, against the velocities W r + q."""

    mu: Vector
    q: Vector
    matrix: Any
    coulomb: bool = False

    @staticmethod
    def read(path: Path) -> "Contact":
        contacts, _, *rest = path.read_text().split()
        mu, q, entries = np.split(np.array(rest, dtype=float), [int(contacts), 4 * int(contacts)])
        rows, columns, values = entries.reshape(-1, 3).T
        places = rows.astype(int), columns.astype(int)
        return Contact(mu, q, sparse.csr_matrix((values, places), shape=(len(q), len(q))))

    def write(self, path: Path) -> None:
        entries = self.matrix.tocoo()
        triplets = np.column_stack([entries.row, entries.col, entries.data]).ravel()
        numbers = np.concatenate([[len(self.mu), entries.nnz], self.mu, self.q, triplets])
        np.savetxt(path, numbers, fmt="%.17g")

    def residual(self, x: Vector, _: Vector) -> float:
        r, u = x.reshape(-1, 3), (self.matrix @ x + self.q).reshape(-1, 3)
        u[:, 0] += self.coulomb * self.mu * np.hypot(u[:, 1], u[:, 2])
        point = r - u
        radius = np.hypot(point[:, 1], point[:, 2])
        normal = np.maximum(point[:, 0] + self.mu * radius, 0) / (1 + self.mu**2)
        across = (self.mu * normal / np.maximum(radius, 1e-300))[:, None] * point[:, 1:]
        is_inside = (radius <= self.mu * point[:, 0])[:, None]
        projection = np.where(is_inside, point, np.column_stack([normal, across]))
        return float(np.linalg.norm(r - projection) / np.linalg.norm(self.q))
