from hypothesis import HealthCheck, settings

from pl_fastdla.runtime.jit import Interpreter

Interpreter.seconds = 0  # tests/runtime/test_kernels.py runs the other mode

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
