import sys
from importlib import import_module
from importlib.util import find_spec

import pytest

from spikeboot.pipeline.running.postponed import postponing


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "made_up").mkdir()
    (tmp_path / "made_up/__init__.py").write_text("loaded = []")
    (tmp_path / "made_up/slow.py").write_text("import made_up; made_up.loaded.append(1); value = 7")
    (tmp_path / "made_up/user.py").write_text("import made_up.slow as slow")
    monkeypatch.syspath_prepend(tmp_path)
    yield import_module("made_up")
    for name in [name for name in sys.modules if name.startswith("made_up")]:
        del sys.modules[name]


@pytest.mark.parametrize("used_inside", [True, False])
def test_a_postponed_module_is_loaded_once_when_it_is_used(package, used_inside):
    with postponing("made_up.slow", "not_installed"):
        user = import_module("made_up.user")
        assert find_spec("made_up.slow").origin.endswith("slow.py")
        assert not package.loaded
        assert "not_installed" not in sys.modules
        if used_inside:
            assert user.slow.value == 7
    assert user.slow.value == import_module("made_up.slow").value == package.slow.value == 7
    assert package.slow is not user.slow
    assert package.loaded == [1]
