import pytest


@pytest.fixture
def saved_solves(tmp_path, monkeypatch):
    """The folder of saved solves, empty."""
    monkeypatch.setenv("GEOBIO_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "solves"
