import os
from typing import NamedTuple

import pytest
from hypothesis import settings

import aodix
from aodix.cli import main, to_midi
from tests.helpers import plugins
from tests.helpers.browsing import browser, visit  # noqa: F401 - fixtures
from tests.helpers.disk import NOT_UTF_8, names_held
from tests.helpers.songs import SAMPLE, need

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# An unexpected exception must fail a test, not become a polite line.
os.environ["AODIX_DEBUG"] = "1"


# A test that uses one of these waits for a large program.
SLOW_FIXTURES = {"ardour", "ardour_without_plugins", "browser", "download", "screen"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs `aodix` or `aodix2midi` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(program, *arguments):
        try:
            status = {"aodix": main.main, "aodix2midi": to_midi.main}[program](
                [str(each) for each in arguments]
            )
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    """Each test has an empty one, and the user's own is never touched."""
    folder = tmp_path_factory.getbasetemp() / "caches" / os.urandom(8).hex()
    monkeypatch.setenv("AODIX_CACHE", str(folder))
    return folder


@pytest.fixture
def lenient_disk(tmp_path):
    """Skips where names cannot differ only in letter case or accents, or be other than UTF-8, as on macOS."""
    names = ["a", "A", "é", "e\u0301", NOT_UTF_8]
    need(names_held(tmp_path, names) == names, "a file system that holds any name")


@pytest.fixture
def sample():
    return aodix.load(SAMPLE)


@pytest.fixture(scope="session", autouse=True)
def cache_of_wider_fixtures(tmp_path_factory):
    os.environ["AODIX_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def plugin_folder(tmp_path_factory):
    return plugins.build(tmp_path_factory.mktemp("plugins"))


@pytest.fixture(scope="session")
def ardour(tmp_path_factory, plugin_folder):
    from tests.helpers.ardour import Ardour

    return Ardour(tmp_path_factory.mktemp("ardour"), plugin_folder)


@pytest.fixture(scope="session")
def ardour_without_plugins(tmp_path_factory):
    from tests.helpers.ardour import Ardour

    return Ardour(tmp_path_factory.mktemp("bare-ardour"), tmp_path_factory.mktemp("no-plugins"))


@pytest.fixture(scope="session")
def screen():
    """The name of a virtual display."""
    from tests.helpers.screen import virtual_screen

    with virtual_screen() as display:
        yield display
