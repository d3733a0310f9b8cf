"""The example of docs/sweeps.md on a real SLURM of one node, in a network of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

NEEDED = "unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch"
CANNOT_START = 77


def test_a_sweep_outlives_the_time_limit_of_its_jobs(tmp_path):
    if missing := [name for name in NEEDED if not shutil.which(name)]:
        pytest.skip(f"SLURM's test needs {', '.join(missing)}")
    # Its own processes too, so that no daemon outlives the test.
    apart = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
    if os.geteuid() or subprocess.run([*apart, "true"]).returncode:
        pytest.skip("SLURM's test needs to be root, and to make namespaces")
    script = Path(__file__).with_name("one_node_slurm.py")
    done = subprocess.run(
        [*apart, sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=900
    )
    if done.returncode == CANNOT_START:
        pytest.skip(f"SLURM cannot start here: {done.stderr[-300:]}")
    assert done.returncode == 0, done.stdout + done.stderr
