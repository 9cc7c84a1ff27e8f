import pytest

import kepsolve


@pytest.fixture
def save(tmp_path):
    """Write the files of a dict, and return the path of the first."""

    def save(files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / next(iter(files))

    return save


@pytest.fixture
def read(save):
    """Write files, and read the first as a pool."""
    return lambda files, **options: kepsolve.read(save(files), **options)
