import pytest

import mobnet as mn
from mobnet._support.files import atomic_write


def test_a_failure_leaves_the_old_file_and_no_other(tmp_path):
    path = tmp_path / "result"
    path.write_text("good")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert path.read_text() == "good"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    with atomic_write(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


@pytest.mark.parametrize(("name", "cause"), [("no/such", "does not exist"), (".", "is a folder")])
def test_an_unusable_path_is_named(tmp_path, name, cause):
    with pytest.raises(mn.InputError, match=cause), atomic_write(tmp_path / name):
        pass
