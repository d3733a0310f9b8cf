"""The launcher, and the two descriptions of the environment."""

import tomllib

import pytest
import yaml
from helpers import NOTEBOOKS, ROOT

from heisenberg_core.lab.launcher import main


def test_conda_gets_what_pip_gets():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert set(conda) == {"python" + project["requires-python"], "pip", *project["dependencies"]}
    assert pip == {"pip": ["-e .[test]"]}


def test_the_launcher_copies_notebooks_and_data(tmp_path):
    assert main([str(tmp_path / "a" / "b"), "--no-launch"]) == 0
    for pattern in ("*.ipynb", "*.md", "data/*/*.npz"):
        copied = {path.name for path in (tmp_path / "a" / "b").glob(pattern)}
        assert copied == {path.name for path in NOTEBOOKS.glob(pattern)} != set()


def test_the_launcher_never_overwrites_an_edit(tmp_path, capsys):
    main([str(tmp_path), "--no-launch"])
    edited = tmp_path / "01_euler_failure.ipynb"
    edited.write_text("mine")
    edited.with_suffix(".md").unlink()
    (tmp_path / "06_crossover.ipynb").unlink()
    main([str(tmp_path), "--no-launch"])
    assert edited.read_text() == "mine"
    assert not edited.with_suffix(".md").exists(), "opening the pair would replace the edits"
    assert (tmp_path / "06_crossover.ipynb").exists()
    assert "Kept your version of 01_euler_failure.ipynb" in capsys.readouterr().out


def test_the_launcher_explains_a_bad_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit):
        main([str(tmp_path / "file"), "--no-launch"])
    assert f"cannot copy the notebooks to {tmp_path / 'file'}" in capsys.readouterr().err
