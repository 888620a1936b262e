import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import windowlib as wl

os.environ["WINDOWLIB_OFFLINE"] = "1"
if os.environ.get("WINDOWLIB_DATA"):  # nbval runs inside notebooks/
    os.environ["WINDOWLIB_DATA"] = str(Path(os.environ["WINDOWLIB_DATA"]).resolve())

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


def pytest_terminal_summary(terminalreporter):
    """Say which notebooks were compared with their stored outputs, and which only ran."""
    reports = [r for key in ("passed", "failed") for r in terminalreporter.stats.get(key, [])]
    lines = sorted(text for r in reports for name, text in r.user_properties if name == "nbval")
    if lines:
        terminalreporter.section("nbval")
        for line in lines:
            terminalreporter.line(line)
