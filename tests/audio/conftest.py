import pytest


@pytest.fixture
def small_instruments(monkeypatch):
    """Half a minute of the Python organ, and all the time that a busy machine may need for that."""
    from aodix.audio.sampling import instrument
    from tests.helpers.organ import RATE

    monkeypatch.setattr(instrument, "_BUDGET_BYTES", 30 * 2 * RATE)
    monkeypatch.setattr(instrument, "_RECORDING_SECONDS", 1e6)
    monkeypatch.setattr(instrument, "_JUDGING_SECONDS", 1e6)
