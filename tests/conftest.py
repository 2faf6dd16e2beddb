import pytest

from dpsservice.kernels import use_one_blas_thread

use_one_blas_thread()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A ready `dps serve` with two workers and no keys. It has `url`, and `client` for requests."""
    from tests.live import LiveService

    with LiveService(tmp_path_factory.mktemp("service")) as live:
        yield live
