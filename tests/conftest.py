"""Settings shared by all tests."""

from hypothesis import HealthCheck, settings

# Derandomized, so that a run is repeatable. No deadline, since the first call of a kernel compiles it.
settings.register_profile(
    "probewise", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("probewise")
