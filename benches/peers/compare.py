"""Times ipvi and its peers in turn, and prints a table in Markdown."""

import argparse
import csv
import itertools
import statistics
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import problems
import solvers
from problems import Quadratic, Residual
from solvers import Result, Solver

ACCURACY = 1e-8
TOLERANCES = (1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13)
# Work of a few microseconds gets this many times the rounds, so that each side meets a quiet moment.
MORE_ROUNDS = 8
SEEDS = 16


@dataclass
class Peer:
    name: str
    # The settings to choose from. A ladder goes from loose to tight, and its first accurate rung is taken.
    settings: list[Solver]
    ladder: bool = False


@dataclass
class Row:
    work: str
    peer: str
    seconds: tuple[float, float]
    residuals: tuple[float, float]

    @property
    def ratio(self) -> float:
        return self.seconds[1] / self.seconds[0]


def best_setting(peer: Peer, residual: Residual) -> Solver:
    """The fastest setting that reaches the accuracy or, if none does, the most accurate."""
    tried: list[tuple[float, float, int]] = []
    for index, solver in enumerate(peer.settings):
        result = solver()
        tried.append((max(residual(result.x, result.y), ACCURACY), result.seconds, index))
        if peer.ladder and tried[-1][0] <= ACCURACY:
            break
    return peer.settings[min(tried)[2]]


def interleaved(contenders: list[Solver], rounds: int) -> list[Result]:
    """Each contender's best round."""
    results = [[solver() for solver in contenders] for _ in range(rounds)]
    return [min(column, key=lambda result: result.seconds) for column in zip(*results, strict=True)]


def race(work: str, ours: Solver, peers: list[Peer], residual: Residual, rounds: int) -> Iterator[Row]:
    own, *others = interleaved([ours, *(best_setting(peer, residual) for peer in peers)], rounds)
    for peer, other in zip(peers, others, strict=True):
        residuals = residual(own.x, own.y), residual(other.x, other.y)
        yield Row(work, peer.name, (own.seconds, other.seconds), residuals)


def ladder(name: str, make: Callable[[float], Solver]) -> Peer:
    return Peer(name, [make(tolerance) for tolerance in TOLERANCES], ladder=True)


def small(name: str, rounds: int) -> Iterator[Row]:
    program = {"circles": problems.CIRCLES, "hs43": problems.HS43}.get(name)
    ipopt = partial(solvers.ipopt_separable, program) if program else solvers.ipopt_cournot
    siconos = Peer("Siconos' best", [solvers.siconos(method, name) for method in ("minFB", "FB")])
    residual = program.residual if program else problems.cournot_residual
    return race(name, solvers.ipvi(name), [siconos, ladder("Ipopt", ipopt)], residual, MORE_ROUNDS * rounds)


def lcp(n: int, rounds: int) -> Iterator[Row]:
    arguments = "lcp", str(n), solvers.TARGET / f"peers/lcp{n}.bin"
    residual = problems.dense_lcp(n, n, arguments[2])
    methods = [solvers.siconos(method, *arguments) for method in ("minFB", "FB", "Lemke")]
    peers = [Peer("Siconos' best", methods)]
    if n < 100:
        peers = [Peer("Siconos minFB", methods[:1]), Peer("Siconos Lemke", methods[2:])]
        rounds *= MORE_ROUNDS
    return race(f"dense-lcp {n}", solvers.ipvi(*arguments), peers, residual, rounds)


def lcp_sample(n: int, rounds: int) -> Iterator[Row]:
    """Geometric means of the times, and the largest residuals. The number of pivots varies much with the seed."""
    arguments = "lcp", str(n), solvers.TARGET / "peers/lcp.bin"
    peer = Peer("Siconos Lemke", [solvers.siconos("Lemke", *arguments)])
    rows: list[Row] = []
    for seed in range(SEEDS):
        residual = problems.dense_lcp(n, seed, arguments[2])
        rows += race("", solvers.ipvi(*arguments), [peer], residual, 2 * rounds)
    ours, theirs = (statistics.geometric_mean(row.seconds[side] for row in rows) for side in (0, 1))
    our_error, their_error = (max(row.residuals[side] for row in rows) for side in (0, 1))
    yield Row(f"dense-lcp {n}, {SEEDS} more seeds", peer.name, (ours, theirs), (our_error, their_error))


def obstacle(n: int, rounds: int) -> Iterator[Row]:
    problem = problems.obstacle(n)
    peers = [ladder("PIQP", partial(solvers.with_piqp, problem))]
    peers.append(ladder("Clarabel", partial(solvers.with_clarabel, problem)))
    return race(f"obstacle {n}", solvers.ipvi("obstacle", str(n)), peers, problem.residual, rounds)


def controller(rounds: int) -> Iterator[Row]:
    peer = ladder("PIQP's update", solvers.piqp_controller)
    return race(
        "controller, re-solved", solvers.ipvi("controller"), [peer], problems.controller_residual, rounds
    )


def quadratic_peers(problem: Quadratic, _: Path) -> dict[str, Solver]:
    return {
        "PIQP": solvers.with_piqp(problem, ACCURACY),
        "Clarabel": solvers.with_clarabel(problem, ACCURACY),
    }


def linear_peers(_: Quadratic, path: Path) -> dict[str, Solver]:
    return {"HiGHS": solvers.with_highs(path)}


def corpus(kind: str, folder: Path, rounds: int) -> Iterator[Row]:
    """Geometric means and totals of the times, and medians of the residuals, over the files that both get right."""
    pairs: dict[str, list[Row]] = {}
    for entry in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        path = next(folder.glob(entry["name"] + ".*"))
        problem = problems.read_mps(path) if kind == "LP" else problems.read_qps(path)
        peers = (linear_peers if kind == "LP" else quadratic_peers)(problem, path)
        ours = solvers.with_ipvi(problem, solvers.TARGET / "peers/qp.bin")
        own, *others = interleaved([ours, *peers.values()], rounds)
        for peer, other in zip(peers, others, strict=True):
            errors = [abs(problem.objective(result.x) - float(entry["objective"])) for result in (own, other)]
            if max(errors) <= float(entry["tolerance"]):
                residuals = problem.residual(own.x, own.y), problem.residual(other.x, other.y)
                row = Row(entry["name"], peer, (own.seconds, other.seconds), residuals)
                pairs.setdefault(peer, []).append(row)
                print(
                    row.work,
                    peer,
                    *map(duration, row.seconds),
                    own.iterations,
                    other.iterations,
                    file=sys.stderr,
                )
    means: dict[str, Callable[[list[float]], float]] = {"mean": statistics.geometric_mean, "total": sum}
    for (peer, rows), (name, mean) in itertools.product(pairs.items(), means.items()):
        our_time, their_time = (mean([row.seconds[side] for row in rows]) for side in (0, 1))
        our_error, their_error = (statistics.median(row.residuals[side] for row in rows) for side in (0, 1))
        yield Row(f"{len(rows)} {kind} files, {name}", peer, (our_time, their_time), (our_error, their_error))


def contact_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.txt") if path.read_text()[:1].isdigit())


def convex_contact(folder: Path, rounds: int) -> Iterator[Row]:
    """Clarabel needs a symmetric W, so both get that."""
    for path in contact_files(folder):
        problem, copy = problems.Contact.read(path), solvers.TARGET / "peers/contact.txt"
        if len(problem.mu) > 100:
            problem.matrix = (problem.matrix + problem.matrix.T) / 2
            problem.write(copy)
            peer = ladder("Clarabel", partial(solvers.clarabel_contact, problem))
            work = f"{len(problem.mu)} contacts, convex"
            yield from race(work, solvers.ipvi("convex", copy), [peer], problem.residual, rounds)


def coulomb_contact(folder: Path, rounds: int) -> Iterator[Row]:
    """Total times and largest residuals over the files that both solve. NSGS stops by a residual of its own."""
    rows = []
    for path in contact_files(folder):
        problem = replace(problems.Contact.read(path), coulomb=True)
        both = [solvers.ipvi("coulomb", path), solvers.siconos("NSGS", "contact", path)]
        own, other = interleaved(both, min(rounds, 1))
        residuals = problem.residual(own.x, own.y), problem.residual(other.x, other.y)
        if residuals[0] <= ACCURACY and residuals[1] <= 2 * ACCURACY:
            rows.append(Row(path.stem, "", (own.seconds, other.seconds), residuals))
    ours, theirs = (sum(row.seconds[side] for row in rows) for side in (0, 1))
    our_error, their_error = (max(row.residuals[side] for row in rows) for side in (0, 1))
    yield Row(f"{len(rows)} contact files, Coulomb", "Siconos NSGS", (ours, theirs), (our_error, their_error))


def duration(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * factor:.3g} {unit}"


def draw(rows: list[Row], file: Path) -> None:
    figure, axes = plt.subplots(figsize=(8, 0.32 * len(rows) + 1), layout="constrained")
    labels = [f"{row.work}: {row.peer}" for row in rows]
    colours = ["#0072b2" if row.ratio >= 1 else "#d55e00" for row in rows]
    axes.barh(labels, [row.ratio - 1 for row in rows], left=1, color=colours)
    for place, row in enumerate(rows):
        axes.text(1.2 * max(row.ratio, 1), place, f"{row.ratio:.3g}x", va="center")
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set(
        xscale="log", xlim=(0.1, 2000), xlabel="the peer's time over ipvi's (right of 1: ipvi is faster)"
    )
    axes.invert_yaxis()
    with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ipvi"}):
        figure.savefig(file, metadata={"Date": None, "Creator": None} if file.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qp", type=Path, help="a folder of QPS files with reference.csv")
    parser.add_argument("--lp", type=Path, help="the same for MPS files")
    parser.add_argument("--contact", type=Path, help="a folder of frictional-contact problems")
    parser.add_argument("--chart", type=Path, help="where to draw the ratios")
    parser.add_argument("--only", default="", help="run the work whose name holds this text")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    races: dict[str, Callable[[int], Iterator[Row]]] = {}
    races |= {f"small {name}": partial(small, name) for name in ("circles", "hs43", "cournot5")}
    races |= {"dense-lcp 20": partial(lcp, 20), "dense-lcp 20 seeds": partial(lcp_sample, 20)}
    races |= {f"dense-lcp {n}": partial(lcp, n) for n in (200, 1000)}
    races |= {f"obstacle {n}": partial(obstacle, n) for n in (100, 300)}
    races["controller"] = controller
    races |= {"qp": partial(corpus, "QP", arguments.qp)} if arguments.qp else {}
    races |= {"lp": partial(corpus, "LP", arguments.lp)} if arguments.lp else {}
    if arguments.contact:
        races["contact convex"] = partial(convex_contact, arguments.contact)
        races["contact coulomb"] = partial(coulomb_contact, arguments.contact)

    print("| Work | Peer | ipvi | Peer's time | Ratio | Residuals: ipvi, peer |")
    print("| --- | --- | ---: | ---: | ---: | --- |")
    rows = []
    for run in (run for name, run in races.items() if arguments.only in name):
        for row in run(arguments.rounds):
            rows.append(row)
            cells = [row.work, row.peer, *map(duration, row.seconds), f"{row.ratio:.3g}"]
            print("|", " | ".join(cells), f"| {row.residuals[0]:.0e}, {row.residuals[1]:.0e} |", flush=True)
    if arguments.chart:
        draw(rows, arguments.chart)


if __name__ == "__main__":
    main()
