"""Solves the known cases, the planted set and any corpora, and compares them with a saved run.

A corpus is a folder of models. If it has a reference.csv, with the columns name, objective and tolerance,
its objectives must match. If it is called "infeasible", its models must be proved so. A complementarity
problem's residual is recomputed, and any other model counts if it is solved. Exits with 1 if a result is false, or one that was right is no longer.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from complementarity import residual

ROOT = Path(__file__).resolve().parents[1]
SAVED = ROOT / "benches/scoreboard.json"
MODEL_SUFFIXES = {".mps", ".qps", ".sif", ".nl"}
LARGEST_RESIDUAL = 1e-6
FALSE = "false"
RIGHT = "right"


class Result(NamedTuple):
    outcome: str
    iterations: int
    seconds: float


class Score(NamedTuple):
    total: int
    false: int
    median: float
    most: int
    seconds: float
    missed: list[str]

    def __str__(self) -> str:
        right = f"{self.total - len(self.missed)}/{self.total}"
        return f"{right:>12} {self.false:>5} {self.median:>6g} {self.most:>5} {self.seconds:>8.2f}"


def score(results: dict[str, Result]) -> Score:
    iterations = [result.iterations for result in results.values()]
    return Score(
        total=len(results),
        false=sum(result.outcome == FALSE for result in results.values()),
        median=statistics.median(iterations),
        most=max(iterations),
        seconds=round(sum(result.seconds for result in results.values()), 3),
        missed=[name for name, result in results.items() if result.outcome != RIGHT],
    )


def solve_file(path: Path, reference: dict[str, str] | None) -> Result:
    command: list[str | Path] = [ROOT / "target/release/ipvi", path, "--json"]
    answer = json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)
    outcome, is_infeasible = answer["status"], path.parent.name == "infeasible"
    if outcome == "solved" and reference:
        error = abs(answer["objective"] - float(reference["objective"]))
        outcome = RIGHT if error <= float(reference["tolerance"]) else FALSE
    elif outcome == "solved":
        found = residual(path, list(answer["variables"].values())) if path.suffix == ".nl" else None
        outcome = FALSE if is_infeasible or (found or 0.0) > LARGEST_RESIDUAL else RIGHT
    elif outcome in ("infeasible", "unbounded"):
        outcome = RIGHT if is_infeasible and outcome == "infeasible" else FALSE
    return Result(outcome, answer["iterations"], answer["seconds"])


def solve_corpus(folder: Path) -> dict[str, Result]:
    paths = sorted(path for path in folder.iterdir() if MODEL_SUFFIXES & set(map(str.lower, path.suffixes)))
    files = {path.name.split(".")[0]: path for path in paths}
    table = folder / "reference.csv"
    rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines() if table.exists() else [])
    references = {row["name"]: row for row in rows if "objective" in row}
    return {name: solve_file(files[name], references.get(name)) for name in references or files}


def solve_built_in(planted: int) -> dict[str, dict[str, Result]]:
    command: list[str | Path] = [ROOT / "target/release/examples/trials", str(planted)]
    sets: dict[str, dict[str, Result]] = {}
    for line in subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines():
        title, name, verdict, iterations, seconds = line.split("\t")
        outcome = {"Right": RIGHT, "GaveUp": "gave up"}.get(verdict, FALSE)
        sets.setdefault(title, {})[name] = Result(outcome, int(iterations), float(seconds))
    return sets


def report(title: str, results: dict[str, Result], earlier: Score | None) -> bool:
    """Prints one set's line, and says whether it passes."""
    now = score(results)
    comparable = earlier if earlier and earlier.total == now.total else None
    print(f"{title:<14}{now}  |{comparable or ''}", flush=True)
    lost = {name for name in now.missed if comparable and name not in comparable.missed}
    for name in now.missed:
        if name in lost or results[name].outcome == FALSE:
            print(f"    {name}: {results[name].outcome} after {results[name].iterations} iterations")
    return not (lost or now.false)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, nargs="*")
    parser.add_argument("--planted", type=int, default=50_000, help="how many in the largest sets")
    parser.add_argument("--save", action="store_true", help="make this the saved run")
    arguments = parser.parse_args()
    build = ["cargo", "build", "-q", "--release", "--workspace", "--target-dir", "target"]
    subprocess.run([*build, "--bin", "ipvi", "--example", "trials"], cwd=ROOT, check=True)
    saved = {title: Score(**fields) for title, fields in json.loads(SAVED.read_text()).items()}
    columns = f"{'right':>12} {'false':>5} {'median':>6} {'most':>5} {'seconds':>8}"
    print(f"{'':<14}{columns}  |{columns} (saved)")
    sets = solve_built_in(arguments.planted)
    passes = [report(title, results, saved.get(title)) for title, results in sets.items()]
    for folder in arguments.corpora:
        sets[folder.name] = solve_corpus(folder)
        passes.append(report(folder.name, sets[folder.name], saved.get(folder.name)))
    if arguments.save:
        saved |= {title: score(results) for title, results in sets.items()}
        lines = (f"  {json.dumps(title)}: {json.dumps(entry._asdict())}" for title, entry in saved.items())
        SAVED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return int(not all(passes))


if __name__ == "__main__":
    sys.exit(main())
