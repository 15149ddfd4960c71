"""Lists the estimated cost of every step whose work the library counts.

The planner and the simulator choose among methods by estimated time, never by the clock, so that a
call makes the same choice in every run. A wrong cost can make a call slow, but never wrong.

All costs are in nanoseconds on one core of the machine in `docs/benchmarks.md`. To measure one,
time the function that uses it on inputs of several sizes, and fit the time to the count that its
comment names. A factor of two does not matter. After a change, run the benchmarks `ansatze` (for
the closure) and `simulator`.
"""

# The closure engines pass these to `Budget.spend`.
MODULAR_BATCH = 200_000  # per batch of `ModularSearch`, for the Python around the kernels
MODULAR_TERM = 12  # per term of the brackets in such a batch
ECHELON_MULTIPLICATION = 1.5  # per modular multiplication in `Echelon`
ECHELON_SETTLED_ENTRY = 15  # per entry that `Echelon` copies when it merges new rows
KRYLOV_BATCH = 100_000  # per batch of `KrylovSearch`
KRYLOV_PRODUCT = 5  # per product of a matrix entry and a vector entry in such a batch
FLOATING_TEST = 50_000  # per call of an independence test in floating point
FLOATING_ENTRY = 30  # per entry of its candidates, apart from their projections
FLOATING_NEW_WORD = 4000  # per Pauli word that a search in floating point meets first
FLOATING_TERM = 2  # per term of its brackets of Pauli sums
FLOATING_COSET_STEP = 0.2  # per product of two entries in `CosetSearch`
MATRIX_EDGE = 60  # per entry added to the table of commutators of matrix units
PAULI_PAIR = 1.6  # per pair of words that is tested for anticommutation
PAULI_LIMB = 0.2  # per 64 bits of such a pair
PAULI_EDGE = 25  # per entry added to the table of commutators of words
PAULI_UNCACHED_EDGE = 90  # per such entry, once the words outgrow the processor's cache

# These estimate a whole computation before it starts.
SPECTRAL_CALL = 5_000_000  # per call of the spectral engine on the smallest problem
SPECTRAL_PIECE = 500_000  # per diagonal block that it diagonalises
SPECTRAL_CUBE = 1  # per cube of the size of such a block
ROOTS_CUBE = 2  # per cube of the dimension, for the roots of an algebra from its basis

# The simulator compares its routes by these. A run includes the passes of a gradient. The search
# for a route is cached and is assumed to serve ten runs, so its costs are scaled by this share.
SEARCH_SHARE = 0.1
PYTHON_STEP = 30_000 * SEARCH_SHARE  # per gate or term that a search handles in Python
CONE_RUN = 200_000  # per run of one light cone, for the Python around it
CONE_GATE = 3000 * SEARCH_SHARE  # per gate that is renumbered for a light cone
STATE_RUN = 50_000  # per run on basis states, for the Python around the kernels
STATE_ENTRY = 3  # per matrix entry that is applied to a state
SPIN_CALL = 20_000  # per class of qubits in each orbit of words that acts on total spins
SPIN_LETTER = 100 * SEARCH_SHARE  # per word and qubit in the search for interchangeable qubits
SPIN_INTEGER_STEP = 100 * SEARCH_SHARE  # per step of the recurrence for the matrix of an orbit
WORD_RUN = 150_000  # per run on Pauli words, for the Python around the kernels
WORD_PRODUCT = 100  # per product of two words in the square of an observable
WORD_ROTATION = 4  # per pair of words, in each rotation that mixes them
WORD_MEAN = 30  # per word, for its expectation value in the initial state
WORD_LIMB = 100 * SEARCH_SHARE  # per 64 bits of a word that enters the table
WORD_LOOKUP = 1 * SEARCH_SHARE  # per word that is tested against the axis of a rotation
WORD_PAIR = 40 * SEARCH_SHARE  # per pair of words that such a test finds
GAUSSIAN_RUN = 400_000  # per run on a Gaussian state, for the Python around the kernels
GAUSSIAN_ROTATION = 1  # per mode, in each rotation
GAUSSIAN_JOINT = 100_000  # per exponential of terms that do not commute
GAUSSIAN_CUBE = 0.2  # per cube of the number of modes, for the products of their matrices
GAUSSIAN_PRODUCT = 1000  # per product of two words in the square of an observable
PFAFFIAN_STEP = 0.2  # per step that `pfaffians.steps_of` counts
SHOT_CUBE = 0.01  # per cube of the number of measured modes, in each shot
SHOT_SQUARE = 3  # per square of that number
