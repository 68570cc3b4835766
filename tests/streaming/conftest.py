import pytest

from tests.support.systems import new_system
from tools.stack import WORKERS


@pytest.fixture(scope="session")
def system(servers, tmp_path_factory):
    """Eight worker processes. Tests share them, each with locations of its own."""
    stack = new_system(servers, tmp_path_factory.mktemp("system"), NETZBILL_DOCUMENT_FORMATS="xrechnung,bo4e")
    stack.write_files()
    stack.up(WORKERS)
    yield stack
    stack.down()
