import pytest
from hypothesis import HealthCheck, settings

import windowlib as wl

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def prices():
    return wl.synthetic_market(days=120, assets=5, memories=(10, 3), shifts=(60,))
