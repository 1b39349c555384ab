from tests.drivers.conftest import anyio_backend  # noqa: F401
