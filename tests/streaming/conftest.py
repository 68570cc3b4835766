import pytest

from tests.support.systems import new_system
from tools.stack import WORKERS, Stack


@pytest.fixture(scope="session")
def system(servers, tmp_path_factory):
    """Eight worker processes, started as `make up` does. Tests share them, each with locations of its own."""
    folder = tmp_path_factory.mktemp("system")
    stack = new_system(servers, folder, Stack, NETZBILL_DOCUMENT_FORMATS="xrechnung,bo4e")
    stack.write_files()
    stack.up(WORKERS)
    yield stack
    stack.down()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    """The shared workers stop after their last test: even idle, they would take a third of a core from the rest."""
    stack = item.funcargs.get("system")
    try:
        return (yield)
    finally:
        if isinstance(stack, Stack) and nextitem and "system" not in nextitem.fixturenames:
            stack.down()
