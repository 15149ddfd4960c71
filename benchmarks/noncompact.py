"""Algebras that are not compact: their times beside GAP's, and a sweep over the real forms."""

import resource
import shutil
import subprocess
import warnings
from collections import Counter

import numpy as np

import pl_fastdla as fd
from benchmarks.measure import MOST_BYTES, Worker, best
from benchmarks.report import duration, size, table, target
from tests import real_algebras as real
from tests.open_systems import damped_qubits

SEEDS = 3
GAP_SECONDS = 300
# The signature is compared up to this dimension, past which the reference takes seconds each.
MOST_COMPARED = 80


def _pair(basis: np.ndarray) -> list[np.ndarray]:
    """Two random integer combinations, which generate a simple algebra."""
    return list(np.tensordot(np.random.default_rng(0).integers(-3, 4, (2, len(basis))), basis, 1))


def _sl6() -> object:
    g = fd.dla(_pair(real.algebra("sl(6,R)").basis), hermitian=False)
    return g.dim, g.radical().dim, g.name


def _gap_seconds() -> float | None:
    """GAP's own count of the time for the dimension and the radical of sl(6,R)."""
    if not shutil.which("gap"):
        return None
    matrices = np.array(_pair(real.algebra("sl(6,R)").basis)).astype(int).tolist()
    script = (
        f"start := Runtime();; L := LieAlgebra(Rationals, {matrices});; "
        'Print(Dimension(L), " ", Dimension(LieSolvableRadical(L)), " ", Runtime() - start); QUIT;'
    )
    output = subprocess.run(
        ["gap", "-q", "-b"],
        input=script,
        capture_output=True,
        text=True,
        timeout=GAP_SECONDS,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (int(MOST_BYTES),) * 2),
    ).stdout
    dim, radical, milliseconds = map(int, output.split()[-3:])
    assert (dim, radical) == (35, 0)
    return milliseconds / 1000


def _timed(task: str) -> tuple[object, float]:
    if task == "sp":
        generators, options = _pair(real.sp(20)), {"hermitian": False}
    else:
        n, random = int(task[0]), np.random.default_rng(0)
        numbers = random.uniform(1, 2, (3, n)) if "generic" in task else np.ones((3, n))
        generators, options = damped_qubits(*numbers), {}
    question = "dim" if task[0] == "3" else "name"
    return best(lambda: getattr(fd.dla(generators, **options), question), runs=2)


def times() -> None:
    def rows():
        ours, gap = best(_sl6), _gap_seconds()
        assert ours.value == (35, 0, "sl(6,R)")
        ratio = f"{gap / ours.seconds:,.0f}x GAP's {duration(gap)}" if gap else "GAP is missing"
        met = gap is None or gap > 100 * ours.seconds
        yield [
            "dimension, radical and name of sl(6,R)",
            duration(ours.seconds),
            "",
            target(ratio, met),
        ]
        for label, task, answer, most in [
            ("name of two damped qubits", "2", "sl(15,R) ⋉ radical(16)", 2),
            ("dimension of three damped qubits", "3", 4032, 1),
            ("the same with generic frequencies and rates", "3 generic", 4032, 1),
            ("name of sp(40,R)", "sp", "sp(40,R)", 10),
        ]:
            with Worker() as worker:
                value, seconds = worker.run(_timed, task, timeout=120)
            assert value == answer
            yield [label, duration(seconds), size(worker.peak), target(f"{most} s", seconds < most)]

    table(
        "Algebras that are not compact", {"Task": 44, "Time": 8, "Process": 8, "Target": 24}, rows()
    )


def _outcome(label: str, kind: str, seed: int) -> str:
    expected = real.algebra(label)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", fd.PrecisionWarning)
            g = fd.dla(real.generators(label, kind, seed), hermitian=False)
            right = (g.dim, g.name) == (len(expected.basis), expected.name)
            if right and g.dim <= MOST_COMPARED:
                # The Killing form is moved to an orthonormal basis, where its signs are clear.
                triangle = np.linalg.inv(np.linalg.qr(real.flat(g.basis()).T, "r"))
                signature = real.signature(triangle.T @ g.killing_form() @ triangle)
                right = (g.radical().dim, signature) == real.invariants(label)
    except (fd.PrecisionError, fd.PrecisionWarning):
        return "refused"
    if not right:
        print(f"{label}, {kind}, seed {seed}: {g.name}")
    return "right" if right else "wrong"


def sweep() -> None:
    def rows():
        for kind in real.KINDS:
            cases = [(label, kind, seed) for label in real.LABELS for seed in range(SEEDS)]
            counts = Counter(_outcome(*case) for case in cases)
            wrong = target(str(counts["wrong"]), not counts["wrong"])
            yield [kind, len(cases), counts["right"], counts["refused"], wrong]

    table("Real forms", {"Entries": 10, "Cases": 5, "Right": 5, "Refused": 7, "Wrong": 8}, rows())
