import shutil

import pytest

from tests.gate.drafts import Draft
from tests.support import DELIVERY


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("XDG_CACHE_HOME", str(home / "cache"))
    monkeypatch.setenv("XDG_STATE_HOME", str(home / "state"))
    for name in ("MBSA_CACHE", "MBSA_CACHE_KEY", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def draft(tmp_path, monkeypatch):
    """The sample as old.uml and new.uml in the working folder; edits go to new.uml."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(DELIVERY.parent / "UDP.profile.uml", tmp_path)
    for name in ("old.uml", "new.uml"):
        shutil.copy(DELIVERY, name)
    return Draft(tmp_path / "new.uml")
