from pathlib import Path

import pytest

from semipath import drafts


def test_a_file_that_someone_reads_is_replaced_once_they_let_go(tmp_path, monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def as_on_windows(draft, path):
        if refusals:
            raise refusals.pop()
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(drafts, "PAUSES", [0, 0])
    with drafts.writing_whole(tmp_path / "file", tmp_path / "draft") as file:
        file.write(b"new")
    refusals += [PermissionError()] * 3
    with pytest.raises(PermissionError), drafts.writing_whole(tmp_path / "file", tmp_path / "draft") as file:
        file.write(b"newer")
    assert (tmp_path / "file").read_bytes() == b"new"
