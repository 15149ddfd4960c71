"""Ansätze on 14 qubits, and the questions that follow a closure. Each is one run, with `dla`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pl_fastdla as fd
from benchmarks.measure import Worker, once
from benchmarks.report import count, duration, size, table, target
from pl_fastdla import models
from tests import ansatze


def _dim(g: fd.LieAlgebra) -> int:
    assert g.name
    return g.dim


def _terms_of_center(g: fd.LieAlgebra) -> int:
    return sum(map(len, g.center()))


def _elements_of_ideals(g: fd.LieAlgebra) -> int:
    return sum(len(ideal.basis()) for ideal in g.ideals())


def _inverse_variance(g: fd.LieAlgebra) -> int:
    return round(1 / g.loss_variance("Z0", "1" * 6 + "0" * 6))


def _orbit(g: fd.LieAlgebra) -> int:
    return g.orbit_dim("1" * 6 + "0" * 6)


class Question(NamedTuple):
    label: str
    build: Callable[[], Any]
    ask: Callable[[fd.LieAlgebra], int]
    answer: int
    seconds: float


QUESTIONS = [
    Question("name of uccsd(14)", partial(models.uccsd, 14), _dim, 5_877_774, 30),
    Question(
        "name of heisenberg_bonds(14)", partial(models.heisenberg_bonds, 14), _dim, 2_674_433, 15
    ),
    Question(
        "terms of the centre, all pairs of 14",
        partial(ansatze.complete_with_y, 14),
        _terms_of_center,
        273,
        1,
    ),
    Question("the same on 50", partial(ansatze.complete_with_y, 50), _terms_of_center, 3675, 1),
    Question(
        "bases of the ideals of qaoa_random(6, 2)",
        partial(models.qaoa_random, 6, 2),
        _elements_of_ideals,
        1983,
        2,
    ),
    Question(
        "1 / variance of Z for uccsd(12)", partial(models.uccsd, 12), _inverse_variance, 201, 10
    ),
    Question("orbit_dim for uccsd(12)", partial(models.uccsd, 12), _orbit, 399, 10),
]


def questions() -> None:
    columns = {"Question": 40, "Answer": 9, "Time": 8, "At most": 11, "Process": 8}
    table("Larger ansätze, and later questions", columns, map(_row, QUESTIONS))


def _row(question: Question) -> list[str]:
    with Worker(_timed, QUESTIONS[2]._replace(build=partial(models.hubbard, 4))) as worker:
        answer, seconds = worker.run(_timed, question, timeout=600)
    if answer != question.answer:
        raise AssertionError(f"The {question.label} is {question.answer}, but we found {answer}.")
    most = target(duration(question.seconds), seconds <= question.seconds)
    return [
        question.label,
        count(answer),
        duration(seconds),
        most,
        target(size(worker.peak), worker.peak < 2e9),
    ]


def _timed(question: Question) -> Any:
    generators = question.build()
    return once(lambda: question.ask(fd.dla(generators)))
