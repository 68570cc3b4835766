import os
import shutil
import subprocess
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from netzbill import legal_time

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.exports"]

from tests.support import economies  # noqa: E402
from tests.support.systems import new_database  # noqa: E402
from tests.support.workspaces import Workspace, netzbill  # noqa: E402
from tools.released import Release  # noqa: E402
from tools.stack import Stack  # noqa: E402

economies.apply()
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell that points at a running system must not point the tests at it.
for name in [name for name in os.environ if name.startswith("NETZBILL_")]:
    del os.environ[name]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With pytest-xdist, one process runs all that needs Kafka, and a file's tests stay with its fixtures."""
    # The longest group starts first, and within it the tests that share one system.
    items.sort(key=lambda item: (item.path.parent.name != "streaming", "system" not in item.fixturenames))
    for item in items:
        is_streaming = item.path.parent.name == "streaming"
        item.add_marker(pytest.mark.xdist_group("streaming" if is_streaming else item.path.stem))
        if is_streaming or {"servers", "xml_validators"} & set(item.fixturenames) or "postgresql" in item.name:
            item.add_marker(pytest.mark.slow)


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


@pytest.fixture(scope="session")
def last_release(tmp_path_factory):
    try:
        return Release(tmp_path_factory.mktemp("release"))
    except subprocess.CalledProcessError:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("this clone lacks the last release's commit")


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def set_clock(monkeypatch):
    """Moves the clock of the commands that run in this process to a German legal time, where it then stands."""

    def move(text):
        class Clock(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.fromisoformat(text).replace(tzinfo=legal_time.BERLIN).astimezone(tz)

        monkeypatch.setattr(legal_time, "datetime", Clock)

    return move


@pytest.fixture(scope="session")
def copy_case(shared, tmp_path_factory):
    """A writable workspace whose readings stay where they are."""

    def copy(name):
        source, folder = shared / "cases" / name, tmp_path_factory.mktemp(name)
        (folder / "readings").mkdir()
        for path in source.glob("*.*"):
            shutil.copyfile(path, folder / path.name)
        for path in (source / "readings").iterdir():
            (folder / "readings" / path.name).symlink_to(path)
        return folder

    return copy


@pytest.fixture(scope="session")
def billed_cases(copy_case):
    """Both shared workspaces, billed once for all tests that only read them."""
    folders = {name: copy_case(name) for name in ("annual", "tariffs")}
    for folder in folders.values():
        result = netzbill("bill", folder)
        assert result.status == 0, result.stderr
    return folders


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """Real servers on free ports. Each is started by the first test that needs it."""
    stack = Stack(tmp_path_factory.mktemp("servers"))
    yield stack
    stack.down()


@pytest.fixture
def postgres_url(servers):
    return new_database(servers)
