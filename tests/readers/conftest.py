import pytest


@pytest.fixture
def save_file(tmp_path):
    """Returns a function that writes text or bytes to data.csv, and returns that file's path."""

    def save(content, encoding="utf-8"):
        if isinstance(content, str):
            content = content.encode(encoding)
        path = tmp_path / "data.csv"
        path.write_bytes(content)
        return path

    return save
