import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell that points at a running system must not point the tests at it.
for name in [name for name in os.environ if name.startswith("NETZBILL_")]:
    del os.environ[name]


@pytest.fixture(scope="session")
def shared():
    """The public cases and meter files, which lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        reason = f"the shared cases are not in {folder}"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
