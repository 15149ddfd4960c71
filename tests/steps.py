"""The steps of the planner, one at a time."""

from pl_fastdla.engines.modular.search import dimension
from pl_fastdla.problem import read_problem
from pl_fastdla.runtime.options import Options


def problem_of(generators, tol=None):
    options = Options()
    return read_problem(
        generators, options, options.budget(), tol=tol, sector=None, traceless=False
    )


def task_of(generators, tol=None):
    problem = problem_of(generators, tol)
    return problem.task(problem.options.budget())


def unreduced(task):
    """The dimension from the exact search alone."""
    return dimension(task.generators, task.coefficients, task.budget)
