import pytest

import windowlib as wl


@pytest.fixture
def read(tmp_path):
    def read(content, name="prices.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return wl.read_prices(tmp_path / name, **options)

    return read
