"""The files that a tab keeps."""

import asyncio
from types import SimpleNamespace

import pytest

import softdyno as sd
from softdyno.app.tab import Tab


def test_a_tab_refuses_the_file_that_would_pass_its_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("softdyno.app.tab.MAX_TAB_BYTES", 100)
    (folder := tmp_path / "tab").mkdir()
    tab = Tab(folder, [])

    def drop(name, size):
        async def save(path):
            path.write_bytes(b"0" * size)

        return asyncio.run(tab.keep(SimpleNamespace(name=name, size=lambda: size, save=save)))

    drop("first.csv", 60)
    with pytest.raises(sd.InputError, match=r"second\.csv would take this tab past its limit"):
        drop("second.csv", 41)
    assert [path.name for path in folder.iterdir()] == ["first.csv"]
    assert drop("second.csv", 40) == "second.csv"
