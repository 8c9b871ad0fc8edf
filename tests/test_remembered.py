import pytest

from spikeboot import remembered as module
from spikeboot.files import watching
from spikeboot.remembered import remembered


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


def test_it_is_made_again_only_for_other_inputs_and_is_no_jobs_output():
    with watching(pytest.fail):
        assert remembered("it", 1, lambda: b"first") == b"first"
    assert remembered("it", 1, lambda: b"second") == b"first"
    assert remembered("it", 2, lambda: b"third") == b"third"


@pytest.mark.parametrize("kept", [0, 20, -1])
def test_a_file_that_was_cut_short_is_not_used(folder, kept):
    remembered("it", 1, lambda: b"first")
    (folder / "it").write_bytes((folder / "it").read_bytes()[:kept])
    assert remembered("it", 1, lambda: b"second") == b"second"


def test_it_needs_no_folder_that_can_be_written_to(folder):
    folder.write_text("a file is in the way")
    assert remembered("it", 1, lambda: b"first") == b"first"
