"""What the website says about getting the project. committed/built_site.py visits its pages."""

import yaml
from helpers import OURS, ROOT
from stops import STOPS
from website import how_to_get_it, run_it


def test_an_address_gives_a_clone_and_one_on_github_a_link_to_binder_too():
    text = how_to_get_it("https://github.com/someone/chain")
    assert "git clone https://github.com/someone/chain\ncd chain\n" in text
    assert "mybinder.org/v2/gh/someone/chain/HEAD?labpath=notebooks%2F00_start_here.ipynb" in text
    assert "binder" not in how_to_get_it("https://example.org/someone/chain").lower()
    assert "Binder" not in run_it("", "", "a.ipynb") and not how_to_get_it("")


def test_binder_gets_an_exact_python_and_a_plain_install():
    python, _, pip = yaml.safe_load((ROOT / "binder/environment.yml").read_text())["dependencies"]
    assert python.startswith("python=3.") and pip == {"pip": [".."]}


def test_every_notebook_has_its_stops():
    assert list(STOPS) == list(range(len(OURS)))
