"""The launcher, and the two descriptions of the environment."""

import os
import re
import shutil
import tomllib

import jupytext
import nbformat
import pytest
import yaml
from helpers import NOTEBOOKS, OURS, ROOT
from packaging.requirements import Requirement

from heisenberg_core.lab import copies, launcher
from heisenberg_core.lab.jupyter import renew_text_twin
from heisenberg_core.lab.launcher import main


def test_conda_gets_what_pip_gets():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    everywhere = [each for each in project["dependencies"] if ";" not in each]
    assert set(conda) == {"python" + project["requires-python"], "pip", *everywhere}
    assert pip == {"pip": ["-e .[test]"]}


def test_only_an_intel_mac_is_held_to_the_last_numba_with_a_wheel_for_it():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    [bound] = [each for each in map(Requirement, listed) if each.name == "numba" and each.marker]
    assert "0.62.1" in bound.specifier and "0.63.0" not in bound.specifier
    systems = [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")]
    held = [bound.marker.evaluate({"sys_platform": a, "platform_machine": b}) for a, b in systems]
    assert held == [True, False, False]


def test_the_readmes_example_runs(capsys):
    [example] = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(example, {})
    printed = capsys.readouterr().out.split()
    assert len(printed) == 2 and all(re.fullmatch(r"-?[\d.]+\(\d+\)", each) for each in printed)


def test_the_launcher_copies_notebooks_and_data(tmp_path):
    assert main([str(tmp_path / "a" / "b"), "--no-launch"]) == 0
    for pattern in ("*.ipynb", "text/*.md", "figures/*.py", "data/*/*.npz"):
        copied = {path.name for path in (tmp_path / "a" / "b").glob(pattern)}
        assert copied == {path.name for path in NOTEBOOKS.glob(pattern)} != set()


def test_the_launcher_never_overwrites_an_edit(tmp_path, capsys):
    main([str(tmp_path), "--no-launch"])
    edited = tmp_path / "01_euler_failure.ipynb"
    edited.write_text("mine")
    twin = tmp_path / "text/01_euler_failure.md"
    twin.unlink()
    (tmp_path / "06_crossover.ipynb").unlink()
    main([str(tmp_path), "--no-launch"])
    assert edited.read_text() == "mine"
    assert not twin.exists(), "opening the pair would replace the edits"
    assert (tmp_path / "06_crossover.ipynb").exists()
    assert "Kept your version of 01_euler_failure.ipynb" in capsys.readouterr().out


def test_the_launcher_explains_a_bad_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit):
        main([str(tmp_path / "file"), "--no-launch"])
    assert f"cannot copy the notebooks to {tmp_path / 'file'}" in capsys.readouterr().err


def test_an_upgrade_refreshes_what_was_only_run_and_keeps_what_was_edited(tmp_path, monkeypatch):
    old, mine = tmp_path / "old", tmp_path / "mine"
    shutil.copytree(NOTEBOOKS, old, ignore=shutil.ignore_patterns("data"))
    for path in (old / ours.name for ours in OURS[1:4]):
        notebook = jupytext.read(path)
        notebook.cells[0].source = "An older text"
        nbformat.write(notebook, path)
    (old / "figures/crossover.py").write_text("# older")
    with monkeypatch.context() as patch:
        patch.setattr(copies, "bundled_notebooks", lambda: old)
        copies.copy_notebooks(mine)

    notebook = jupytext.read(mine / "01_euler_failure.ipynb")
    notebook.cells.append(nbformat.v4.new_code_cell(""))
    notebook.cells[1].outputs = []
    nbformat.write(notebook, mine / "01_euler_failure.ipynb")
    (mine / "figures/closed_system.py").write_text("# mine")
    copied, kept = copies.copy_notebooks(mine)
    renewed = {path.name for path in copied if path.suffix != ".npz"}
    assert renewed == {"01_euler_failure.ipynb", "03_local_equilibrium.ipynb", "crossover.py"}
    assert kept == [mine / "figures/closed_system.py"]


def test_a_copy_made_by_the_first_release_is_recognised(tmp_path, monkeypatch):
    names = "01_euler_failure", "02_closed_system"
    for path in (tmp_path / f"{name}.{end}" for name in names for end in ("ipynb", "md")):
        jupytext.write(
            nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("As released")]), path
        )
    monkeypatch.setattr(copies, "_FIRST_RELEASE", dict.fromkeys(names, copies._digest(path)))
    path.write_text("Mine")
    copies.copy_notebooks(tmp_path)
    assert [each.name for each in tmp_path.glob("*.md")] == ["02_closed_system.md"]
    assert "As released" in (tmp_path / "02_closed_system.ipynb").read_text(encoding="utf-8")
    assert "As released" not in (tmp_path / "01_euler_failure.ipynb").read_text(encoding="utf-8")


def test_a_renumbered_notebook_is_replaced_unless_it_was_edited(tmp_path, monkeypatch):
    old, mine = tmp_path / "old", tmp_path / "mine"
    shutil.copytree(NOTEBOOKS, old, ignore=shutil.ignore_patterns("data"))
    for new, earlier in [("09_better_bath", "14_better_bath"), ("12_disorder", "11_disorder")]:
        for pattern in ("{}.ipynb", "text/{}.md"):
            (old / pattern.format(new)).rename(old / pattern.format(earlier))
    with monkeypatch.context() as patch:
        patch.setattr(copies, "bundled_notebooks", lambda: old)
        copies.copy_notebooks(mine)
    (mine / "11_disorder.ipynb").write_text("mine")
    _, kept = copies.copy_notebooks(mine)
    assert kept == [mine / "11_disorder.ipynb"] and kept[0].read_text() == "mine"
    assert [path.name for path in mine.glob("*better_bath*")] == ["09_better_bath.ipynb"]


@pytest.mark.parametrize(
    ("typed", "folder", "flags"),
    [
        ("--no-browser --port 8890", "heisenberg-notebooks", ["--no-browser", "--port=8890"]),
        ("--ip localhost mine", "mine", ["--ip=localhost"]),
        ("--no-browser mine --ServerApp.port 1", "mine", ["--no-browser", "--ServerApp.port=1"]),
    ],
)
def test_the_value_of_an_option_is_not_taken_for_the_folder(typed, folder, flags, monkeypatch):
    monkeypatch.setattr(launcher, "copy_notebooks", lambda folder: ([], []))
    monkeypatch.setattr(launcher, "launch", lambda folder, flags: (folder.name, flags))
    assert main(typed.split()) == (folder, flags)


def test_the_launcher_adds_to_the_users_settings_and_has_ipykernels_own_kernel(
    tmp_path, monkeypatch, capsys
):
    from ipykernel.kernelspec import get_kernel_dict
    from jupyter_client.kernelspec import KernelSpecManager

    commands = []
    monkeypatch.setattr(os, "environ", os.environ | {"JUPYTER_RUNTIME_DIR": str(tmp_path)})
    monkeypatch.setattr(os, "execv", lambda python, command: None)
    monkeypatch.setattr(launcher.subprocess, "call", commands.append)
    versions = {"ipywidgets": "7.7.1", "jupyterlab_widgets": "3.0.1"}
    with monkeypatch.context() as patch:
        patch.setattr(launcher.metadata, "version", versions.get)
        launcher._warn_of_widgets_that_cannot_show()
    assert "ipywidgets>=8" in capsys.readouterr().out
    launcher.launch(tmp_path, [])
    assert "jpserver_extensions" not in str(commands), "that option replaces the user's own"
    kernel = KernelSpecManager().get_kernel_spec("python3")
    assert kernel.resource_dir.startswith(str(tmp_path))
    assert kernel.metadata == get_kernel_dict()["metadata"]


def test_an_edit_from_another_editor_reaches_the_text_twin_and_the_old_twin_is_kept(tmp_path):
    (tmp_path / "text").mkdir()
    twin = shutil.copy(NOTEBOOKS / "text/06_crossover.md", tmp_path / "text")
    notebook = nbformat.read(NOTEBOOKS / "06_crossover.ipynb", as_version=4)
    notebook.cells[0].source = "# My own notes"
    nbformat.write(notebook, path := tmp_path / "06_crossover.ipynb")
    os.utime(twin, (1, 1))
    renew_text_twin(path)
    assert jupytext.read(twin).cells[0].source == "# My own notes"
    assert os.stat(twin).st_mtime >= path.stat().st_mtime - 1e-3
    kept = (tmp_path / "text/06_crossover.md.before-1").read_bytes()
    assert kept == (NOTEBOOKS / "text/06_crossover.md").read_bytes()
