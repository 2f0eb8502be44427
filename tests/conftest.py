import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from postgres import Server
from released import Release
from support import Cli, Desk

from tailrace import Ledger
from tailrace.adapters.stores.sqlite import SqliteConnection

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


SETTINGS = ("TAILRACE_LEDGER", "TAILRACE_EXPECT_LEDGER", "TAILRACE_ACTOR", "TAILRACE_TRUST_STORAGE")


def pytest_configure():
    gc.set_threshold(100_000)  # As the command line does: replay makes many objects and few cycles.


@pytest.hookimpl(wrapper=True, optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since tests of deadlines and time-outs mostly wait."""
    return (yield) + 1


def pytest_collection_finish():
    gc.freeze()  # Modules and tests live to the end, so no collection need look at them.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # These mostly wait. First in line, they do so on one worker while the others have work.
    items.sort(key=lambda item: item.path.name not in ("test_deadlines.py", "test_failover.py"))
    for item in items:
        if {"postgres", "own_postgres"} & {*item.fixturenames} or "postgresql" in item.name:
            item.add_marker("postgres")


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith("PG") or name in SETTINGS:
            monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _unsynced(request, monkeypatch):
    """This process's SQLite does not wait for the disk. Only a power cut could tell."""
    if not request.node.get_closest_marker("synced"):
        connect = SqliteConnection.__init__
        monkeypatch.setattr(
            SqliteConnection, "__init__", lambda *given, durable: connect(*given, durable=False)
        )


@pytest.fixture
def ledger(tmp_path):
    with Ledger.open(tmp_path / "tailrace.db", actor="desk") as opened:
        yield opened


@pytest.fixture
def desk(ledger):
    """The small invented fund of the worked cases, before any default."""
    return Desk(ledger).fund()


@pytest.fixture
def blank(ledger):
    """A desk with no fund yet. Whatever the test books must verify, also in a fork."""
    yield Desk(ledger)
    assert ledger.verify().fault is None
    ledger.fork("fork.db")
    with Ledger.open("fork.db") as fork:
        assert fork.verify().fault is None


@pytest.fixture
def cli(capsysbinary, monkeypatch):
    return Cli(capsysbinary, monkeypatch)


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def postgres():
    with Server.running() as server:
        yield server


@pytest.fixture
def own_postgres():
    """For a test that stops the server, or changes its settings."""
    with Server.running() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def address(request, tmp_path):
    """A ready, empty ledger. A test that asks for it runs on both stores."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_ledger()
    with Ledger.open(tmp_path / "store.db") as opened:
        opened.init()
    return str(tmp_path / "store.db")


@pytest.fixture
def short_segments(monkeypatch):
    """A snapshot every few events, so that small ledgers use them."""
    monkeypatch.setattr("tailrace.application.cache.SEGMENT_EVENTS", 8)
