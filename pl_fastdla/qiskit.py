"""Provides two transpiler passes, an estimator with its gradient, and a sampler. Importing this
module imports Qiskit.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.primitives import (
    BaseEstimatorV2,
    BaseSamplerV2,
    DataBin,
    EstimatorPubLike,
    PrimitiveJob,
    PrimitiveResult,
    PubResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.transpiler import AnalysisPass, TransformationPass

from .circuits import circuit_generators
from .circuits.qiskit.gradients import batches_of, gradients
from .circuits.qiskit.measurements import FinalMeasurements
from .circuits.qiskit.observables import as_pub
from .circuits.qiskit.running import read_circuits, read_observable
from .closure import dla
from .errors import warn
from .runtime.arrays import Array
from .runtime.options import FixedChoice, check_count
from .simulation import MAX_WORDS, Run
from .transforms.qiskit import compressed

__all__ = ["DLAAnalysis", "DLACompression", "DLAEstimator", "DLAEstimatorGradient", "DLASampler"]


class DLAAnalysis(AnalysisPass):
    """Write a circuit's `LieAlgebra` to the property "dla", and its dimension to "dla_dim".

    Args:
        fixed: "conjugate" or "ignore", for the fixed gates, as in `circuit_generators`.
        share_parameters: Whether gates that share a parameter may make one generator.
        **options: Any options of `dla`.

    Example:
        >>> from qiskit.circuit.library import efficient_su2
        >>> from qiskit.transpiler import PassManager
        >>> manager = PassManager([DLAAnalysis()])
        >>> _ = manager.run(efficient_su2(3))
        >>> manager.property_set["dla_dim"]
        63
    """

    def __init__(
        self, *, fixed: FixedChoice = "conjugate", share_parameters: bool = True, **options: Any
    ) -> None:
        super().__init__()
        self._fixed, self._share_parameters, self._options = fixed, share_parameters, options

    def run(self, dag: DAGCircuit) -> None:
        generators = circuit_generators(
            dag_to_circuit(dag), fixed=self._fixed, share_parameters=self._share_parameters
        )
        algebra = dla(generators, **self._options)
        self.property_set["dla"], self.property_set["dla_dim"] = algebra, algebra.dim


class DLACompression(TransformationPass):
    """Replace each run of free-fermion rotations by one whose size does not depend on its length.

    The unitary is kept with its global phase, and a run is replaced only if that leaves fewer
    two-qubit gates. In a preset pass manager, put the pass in the stage `pre_init`.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> for _ in range(100):
        ...     _ = circuit.rzz(0.1, [0, 1], [1, 2]), circuit.rx(0.2, range(3))
        >>> DLACompression()(circuit).count_ops()["rzz"]
        6
    """

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        return compressed(dag)


class DLAEstimator(BaseEstimatorV2):
    """Computes exact expectation values, in the small space that a circuit reaches.

    Args:
        default_precision: The standard deviation of the normal noise that is added to each value
            for which neither `run` nor the pub gives one.
        seed: The seed of that noise.
        max_words: A circuit that needs more Pauli words, and more amplitudes, makes the job raise
            `LimitError`.

    Raises:
        ValueError: `max_words` is not a positive integer.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(100)
        >>> _ = circuit.rxx(np.pi / 3, range(99), range(1, 100))
        >>> (result,) = DLAEstimator().run([(circuit, "I" * 50 + "Z" + "I" * 49)]).result()
        >>> print(f"{result.data.evs:.4f}")
        0.2500
    """

    def __init__(
        self,
        *,
        default_precision: float = 0.0,
        seed: np.random.Generator | int | None = None,
        max_words: int = MAX_WORDS,
    ) -> None:
        self.default_precision, self.seed = default_precision, seed
        self._max_words = check_count("max_words", max_words)

    def run(
        self, pubs: Iterable[EstimatorPubLike], *, precision: float | None = None
    ) -> PrimitiveJob:
        """Start a job, whose result has a `PubResult` for each pub."""
        precision = self.default_precision if precision is None else precision
        job = PrimitiveJob(self._results, [as_pub(pub, precision) for pub in pubs])
        job._submit()
        return job

    def _results(self, pubs: list[EstimatorPub]) -> PrimitiveResult:
        return PrimitiveResult(list(map(self._result, pubs)), metadata={"version": 2})

    def _result(self, pub: EstimatorPub) -> PubResult:
        evs = self._means(pub) if pub.size else np.zeros(pub.shape)
        if pub.precision:
            evs += np.random.default_rng(self.seed).normal(0, pub.precision, pub.shape)
        metadata = {"target_precision": pub.precision, "circuit_metadata": pub.circuit.metadata}
        return PubResult(DataBin(evs=evs, stds=np.zeros(pub.shape), shape=pub.shape), metadata)

    def _means(self, pub: EstimatorPub) -> Array:
        bindings, observables = pub.parameter_values, pub.observables.sparse_observables_array()
        measurements = [read_observable(obs, self._max_words) for obs in observables.flat]
        means: list[Array] = []
        for circuit in read_circuits(pub.circuit, bindings):
            run = Run(circuit, measurements, max_words=self._max_words)
            means += map(run.results, range(len(circuit.values)))
        places = (np.arange(part.size).reshape(part.shape) for part in (bindings, observables))
        return np.array(np.array(means)[tuple(places)])


class DLAEstimatorGradient:
    """Computes the exact gradients of `DLAEstimator`, from one adjoint pass for each circuit.

    It serves as the `gradient` of qiskit-machine-learning and qiskit-algorithms, and needs neither.

    Args:
        max_words: A circuit that needs more Pauli words, and more amplitudes, makes the job raise
            `LimitError`.

    Raises:
        ValueError: `max_words` is not a positive integer.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit.circuit import Parameter
        >>> circuit = QuantumCircuit(100)
        >>> _ = circuit.rxx(2 * Parameter("t"), range(99), range(1, 100))
        >>> job = DLAEstimatorGradient().run([circuit], ["I" * 99 + "Z"], [[np.pi / 4]])
        >>> print(job.result().gradients[0].round(4))
        [-2.]
    """

    def __init__(self, *, max_words: int = MAX_WORDS) -> None:
        self._max_words = check_count("max_words", max_words)
        # The variational principles of qiskit-algorithms look for an estimator by this name.
        self._estimator = DLAEstimator(max_words=max_words)

    def run(
        self,
        circuits: Sequence[QuantumCircuit] | QuantumCircuit,
        observables: Any,
        parameter_values: ArrayLike,
        parameters: Sequence[Sequence[Parameter] | None] | None = None,
        *,
        precision: float | Sequence[float] | None = None,
    ) -> PrimitiveJob:
        """Start a job, whose result has `gradients` and `metadata`, with an entry for each circuit.

        Args:
            circuits: The circuits.
            observables: One observable for each.
            parameter_values: The values of all parameters of each, in the order of its
                `parameters`.
            parameters: The parameters of each by which to differentiate, or None for all.
            precision: This has no effect, since an exact gradient has every precision.

        Raises:
            ValueError: The lists do not match each other, or their circuits.
        """
        batches = batches_of(circuits, observables, parameter_values, parameters)
        simulate = partial(Run, max_words=self._max_words)
        job = PrimitiveJob(gradients, batches, simulate, self._max_words)
        job._submit()
        return job


class DLASampler(BaseSamplerV2):
    """Draws bit strings from the exact state, in the small space that a circuit reaches.

    It has the pubs, registers and results of Qiskit's `StatevectorSampler`. Each qubit must be
    measured after its last gate.

    Args:
        default_shots: The number of shots for a pub, if neither `run` nor the pub gives one.
        seed: The seed of the samples. An integer gives the same samples in every job.
        max_words: A circuit that needs more Pauli words, and more amplitudes, makes the job raise
            `LimitError`.

    Raises:
        ValueError: `default_shots` or `max_words` is not a positive integer.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(50)
        >>> _ = circuit.h(0), circuit.cx(0, range(1, 50)), circuit.measure_all()
        >>> (result,) = DLASampler(seed=0).run([circuit]).result()
        >>> sorted(result.data.meas.get_counts()) == ["0" * 50, "1" * 50]
        True
    """

    def __init__(
        self,
        *,
        default_shots: int = 1024,
        seed: np.random.Generator | int | None = None,
        max_words: int = MAX_WORDS,
    ) -> None:
        self.default_shots, self.seed = check_count("default_shots", default_shots), seed
        self._max_words = check_count("max_words", max_words)

    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Start a job, whose result has a `SamplerPubResult` for each pub."""
        shots = self.default_shots if shots is None else shots
        coerced = [SamplerPub.coerce(pub, shots) for pub in pubs]
        if any(not pub.circuit.cregs for pub in coerced):
            warn(
                "A circuit has no classical register, so its result is empty. Add measurements, "
                "as with measure_all().",
                UserWarning,
            )
        job = PrimitiveJob(self._results, coerced)
        job._submit()
        return job

    def _results(self, pubs: list[SamplerPub]) -> PrimitiveResult:
        random = np.random.default_rng(self.seed)
        return PrimitiveResult([self._result(pub, random) for pub in pubs], metadata={"version": 2})

    def _result(self, pub: SamplerPub, random: np.random.Generator) -> SamplerPubResult:
        measured, samples = FinalMeasurements(pub.circuit), []
        for circuit in read_circuits(measured.gates, pub.parameter_values) if pub.size else ():
            if measured.qubits:
                run = Run(circuit, (), [measured.qubits], "samples", max_words=self._max_words)
                examples = range(len(circuit.values))
                samples += [run.samples(k, pub.shots, random).astype(bool) for k in examples]
        bits = np.array(samples, bool).reshape(*pub.shape, pub.shots, len(measured.qubits))
        metadata = {"shots": pub.shots, "circuit_metadata": pub.circuit.metadata}
        return SamplerPubResult(DataBin(**measured.registers(bits), shape=pub.shape), metadata)
