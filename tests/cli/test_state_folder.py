"""`onboard run --state`, on a folder that it must refuse."""

import pytest

from onboard.store.folder import open_store
from tests.support.brokers import no_broker


@pytest.mark.parametrize(
    ("folder", "cause"), [("taken", "another flight service"), ("file", "cannot keep the state")]
)
def test_an_unusable_folder_is_refused_and_left_alone(onboard, tmp_path, folder, cause):
    (tmp_path / "file").touch()
    with no_broker() as address, open_store(tmp_path / "taken", "lapan-a3"):
        before = set(tmp_path.rglob("*"))
        status, _, errors = onboard("run", "--broker", address, "--state", folder)
        assert set(tmp_path.rglob("*")) == before
    assert status == 2 and cause in errors and errors.count("\n") == 1
