import inputs
import pytest
from servers import SPARK, Hadoop, Standalone


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("input files")
    inputs.write_all(folder)
    return folder


@pytest.fixture(scope="session")
def hadoop(tmp_path_factory, files):
    """HDFS, with the inputs under /in."""
    with Hadoop(tmp_path_factory.mktemp("hadoop")) as servers:
        servers.fs("-put", files.as_uri(), "/in")
        yield servers


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    with Standalone(tmp_path_factory.mktemp("spark"), SPARK) as servers:
        yield servers
