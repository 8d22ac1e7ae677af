import os

import pytest
from matplotlib.figure import Figure

from symvar import InputError
from symvar.report import files


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    target = tmp_path / "table.csv"
    target.write_text("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        files.write(target, "new")
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_a_link_and_its_target_s_mode_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    files.write(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "is a directory"), ("absent/a.csv", "no directory"), ("a" * 300, "too long")],
)
def test_bad_paths(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        files.write(tmp_path / name, "new")


def test_csv_text_is_no_formula(tmp_path):
    files.write_csv(tmp_path / "a.csv", [["=1+1", "-y", "-1.5e-3", "a,b", None]])
    assert (tmp_path / "a.csv").read_text() == "'=1+1,'-y,-1.5e-3,\"a,b\",\n"


@pytest.mark.filterwarnings("error")
def test_a_letter_that_the_font_lacks_gives_no_warning(tmp_path):
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "温")
    files.write_figure(tmp_path / "name.png", figure)
    assert (tmp_path / "name.png").read_bytes().startswith(b"\x89PNG")
