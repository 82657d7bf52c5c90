"""Solves every problem that a folder's reference.csv lists, and compares the objectives.

The file has the columns name, objective and tolerance. Exits with 1 unless all match.
"""

import argparse
import csv
import json
import statistics
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder: Path = parser.parse_args().folder
    build = ["cargo", "build", "-q", "--release", "--workspace", "--bin", "ipvi", "--target-dir", "target"]
    subprocess.run(build, cwd=ROOT, check=True)
    matches, iterations = 0, []
    for entry in csv.DictReader((folder / "reference.csv").read_text(encoding="utf-8-sig").splitlines()):
        files = sorted(
            path for path in folder.glob(entry["name"] + ".*") if path.suffix not in (".row", ".col", ".sol")
        )
        command = [ROOT / "target/release/ipvi", files[0] if files else folder / entry["name"]]
        answer = json.loads(
            subprocess.run([*command, "--json"], capture_output=True, text=True, check=False).stdout
        )
        solved = answer["status"] == "solved"
        match = solved and abs(answer["objective"] - float(entry["objective"])) <= float(entry["tolerance"])
        verdict = "matches" if match else f"DIFFERS: {answer['objective']}" if solved else answer["message"]
        print(
            f"{entry['name']:<12} {answer['iterations']:>4} iterations {answer['seconds']:>8.3f} s  {verdict}"
        )
        matches += match
        iterations.append(answer["iterations"])
    print(
        f"{matches} of {len(iterations)} match, in a median of {statistics.median(iterations):g} iterations"
    )
    return int(matches < len(iterations))


if __name__ == "__main__":
    sys.exit(main())
