"""Hypothesis profiles: "quick" is seeded; --hypothesis-profile=long draws afresh, 20× more."""

import gc

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=100,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=2000, derandomize=False, print_blob=True
)
settings.load_profile("quick")

YOUNG_OBJECTS = 50_000


def pytest_collection_finish():
    """Keeps the garbage collector off all that is loaded by now, and has it run less often."""
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
