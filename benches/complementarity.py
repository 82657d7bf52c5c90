"""Recomputes the residual of a complementarity problem in a text .nl file, apart from the solver."""

import math
import operator
from collections.abc import Callable, Iterator
from pathlib import Path

UNARY: dict[int, Callable[[float], float]] = {
    15: abs,
    16: operator.neg,
    37: math.tanh,
    38: math.tan,
    39: math.sqrt,
    41: math.sin,
    42: math.log10,
    43: math.log,
    44: math.exp,
    46: math.cos,
    49: math.atan,
}
BINARY: dict[int, Callable[[float, float], float]] = {
    0: operator.add,
    1: operator.sub,
    2: operator.mul,
    3: operator.truediv,
    5: math.pow,
}
LISTS: dict[int, Callable[[list[float]], float]] = {11: min, 12: max, 54: math.fsum}
HEADER_LINES = 10
Lines = Iterator[list[str]]


def expression(lines: Lines, values: list[float]) -> float:
    word = next(lines)[0]
    if word[0] != "o":
        return values[int(word[1:])] if word[0] == "v" else float(word[1:])
    code = int(word[1:])
    if code in UNARY:
        return UNARY[code](expression(lines, values))
    if code in BINARY:
        return BINARY[code](expression(lines, values), expression(lines, values))
    return LISTS[code]([expression(lines, values) for _ in range(int(next(lines)[0]))])


def linear(lines: Lines, count: str, values: list[float]) -> float:
    terms = [next(lines) for _ in range(int(count))]
    return math.fsum(float(factor) * values[int(variable)] for variable, factor in terms)


def limits(words: list[str]) -> tuple[float, float]:
    kind = words[0]
    lower = float(words[1]) if kind in "024" else -math.inf
    return lower, float(words[-1]) if kind in "014" else math.inf


def residual(path: Path, point: list[float]) -> float | None:
    """The largest natural residual at `point`, in the file's own units. None if the file has an objective."""
    text = [line.split("#")[0].split() for line in path.read_text(encoding="utf-8").splitlines()]
    variables, rows, objectives = map(int, text[1][:3])
    if objectives:
        return None
    values, bodies = point + [0.0] * sum(map(int, text[9])), [0.0] * rows
    relations: list[list[str]] = []
    bounds: list[tuple[float, float]] = []
    lines = iter(text[HEADER_LINES:])
    for head, *rest in lines:
        if head[0] == "V":
            values[int(head[1:])] = linear(lines, rest[0], values) + expression(lines, values)
        elif head[0] == "C":
            bodies[int(head[1:])] += expression(lines, values)
        elif head[0] == "J":
            bodies[int(head[1:])] += linear(lines, rest[0], values)
        elif head == "r":
            relations = [next(lines) for _ in range(rows)]
        elif head == "b":
            bounds = [limits(next(lines)) for _ in range(variables)]
    errors = [max(lower - value, value - upper) for value, (lower, upper) in zip(point, bounds, strict=True)]
    for body, relation in zip(bodies, relations, strict=True):
        if relation[0] == "5":
            sides, variable = int(relation[1]), int(relation[2]) - 1
            value, (lower, upper) = point[variable], bounds[variable]
            below, above = value - lower if sides & 1 else math.inf, value - upper if sides & 2 else -math.inf
            errors.append(abs(min(below, max(above, body))))
        else:
            lower, upper = limits(relation)
            errors.append(max(lower - body, body - upper))
    return max(0.0, *errors)
