import pytest

from goldenhour.base.atomic_files import replacing, write_text
from goldenhour.base.errors import InputError


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "plan.json"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "latest.json").symlink_to(tmp_path / "plans" / "a.json")
    write_text(tmp_path / "latest.json", "ঢাকা")
    assert (tmp_path / "plans" / "a.json").read_text(encoding="utf-8") == "ঢাকা"


def test_a_path_that_cannot_be_a_file_is_named(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file is not a folder"):
        write_text(tmp_path / "file" / "plan.json", "")
