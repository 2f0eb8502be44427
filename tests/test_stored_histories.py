"""Random histories that the releases wrote still verify, and say who paid what as they did then.

The archives under formats/ are never made again. All their members are invented.
"""

import pytest
from history_writer import reports
from stored_histories import ARCHIVES, stored_histories

from tailrace import Ledger

# How many histories each archive has, and which revisions decided each of them.
STORED = {
    "1/histories.tar.xz": (150, [1]),
    "1-revision-2/histories.tar.xz": (150, [2]),
    "1-revision-2/continued.tar.xz": (30, [1, 2]),
}


def name_of(archive):
    return f"{archive.parent.name}/{archive.name}"


def test_every_archive_is_there():
    assert set(map(name_of, ARCHIVES)) == STORED.keys()


@pytest.mark.parametrize("archive", ARCHIVES, ids=name_of)
def test_each_history_verifies_and_reports_what_its_release_did(archive, tmp_path):
    count, revisions = STORED[name_of(archive)]
    histories = list(stored_histories(tmp_path, [archive]))
    assert len(histories) == count
    for name, export, recorded in histories:
        with Ledger.open(export) as ledger:
            verified = ledger.verify()
            assert verified.fault is None, name
            assert [used.revision for used in verified.revisions] == revisions, name
            assert reports(ledger) == recorded, name
