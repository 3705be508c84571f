"""A file that cannot be used is named for what it is, whatever it is called."""

import io
import json
import pickle
import sqlite3
import zipfile

import numpy as np
import pytest
import scipy.io

import softdyno as sd


def saved(save):
    file = io.BytesIO()
    save(file, np.arange(9.0))
    return file.getvalue()


def zipped(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, "1,2")
    return file.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table log (volts)")
    data = connection.serialize()
    connection.close()
    return data


IMPORTED = ("BPX", "ONNX")
FILES = {
    "BPX": ("cell.json", json.dumps({"Header": {"BPX": 0.1}, "Parameterisation": {}}).encode()),
    "ONNX": ("net.onnx", b"\x08\x08\x12\x07pytorch\x1a\x052.1.0:\xa0\x03\n" + bytes(range(200))),
    ".npz": ("map.npz", saved(np.savez)),
    ".npy": ("map.npy", saved(np.save)),
    "pickle": ("log.pkl", pickle.dumps({"volts": [1.0]})),
    "PyTorch": ("net.pt", zipped("net/data.pkl")),
    "packed with zip": ("logs.zip", zipped("log.csv")),
    "SQLite": ("log.db", database()),
    "web page": ("log.csv", b"\n<!DOCTYPE html><html><td>1</td></html>"),
    "Git LFS": ("log.mat", b"version https://git-lfs.github.com/spec/v1\nsize 12\n"),
    "unknown kind": ("log.bin", np.random.default_rng(0).bytes(4000)),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_command_names_the_kind(kind, cli, tmp_path):
    name, data = FILES[kind]
    for path in (tmp_path / name, tmp_path / "download"):
        path.write_bytes(data)
        if kind not in IMPORTED:
            assert kind in cli.error("import", path, "--out", tmp_path / "part.toml")
        assert kind in cli.error("show", path)
        with pytest.raises(sd.InputError, match=kind):
            sd.load_log(path)


def test_a_matlab_array_of_an_unknown_type_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "log.mat", {"time": np.arange(9.0)})
    data = (tmp_path / "log.mat").read_bytes()
    (tmp_path / "log.mat").write_bytes(data.replace(b"time\x09", b"time\x63"))
    with pytest.raises(sd.InputError, match="an array is damaged"):
        sd.load_log(tmp_path / "log.mat")
