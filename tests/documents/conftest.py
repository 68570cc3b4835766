import pytest

from tests.documents.validators import XmlValidators


@pytest.fixture(scope="session")
def xml_validators(tmp_path_factory):
    return XmlValidators(tmp_path_factory.mktemp("validators"))
