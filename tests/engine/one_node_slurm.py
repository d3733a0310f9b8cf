"""Start SLURM in the working folder, and run the manual's example on it. See test_slurm.py."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import heisenberg_core as hc

HERE, HOST = Path.cwd(), socket.gethostname().partition(".")[0]
# The node claims the cores and the memory of one job of the example.
SETTINGS = f"""
ClusterName=test
SlurmctldHost={HOST}(127.0.0.2)
SlurmUser=root
AuthInfo=socket={HERE}/munge.socket
StateSaveLocation={HERE}
SlurmdSpoolDir={HERE}/spool
SlurmctldPidFile={HERE}/slurmctld.pid
SlurmdPidFile={HERE}/slurmd.pid
SlurmctldLogFile={HERE}/slurmctld.log
SlurmdLogFile={HERE}/slurmd.log
ProctrackType=proctrack/linuxproc
MpiDefault=none
KillWait=1
ReturnToService=2
SlurmdParameters=config_overrides
NodeName={HOST} NodeAddr=127.0.0.2 CPUs=8 RealMemory=16000
PartitionName=all Nodes={HOST} Default=YES State=UP
"""


def ask(command):
    return subprocess.run(command.split(), capture_output=True, text=True).stdout.strip()


def within(seconds, condition):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.5)
    return condition()


def start_slurm():
    (HERE / "slurm.conf").write_text(SETTINGS)
    (HERE / "munge.key").write_bytes(os.urandom(128))
    os.environ["SLURM_CONF"] = str(HERE / "slurm.conf")
    files = [f"--{kind}-file={HERE}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    for command in (
        ["ip", "link", "set", "lo", "up"],
        ["ip", "address", "add", "127.0.0.2/8", "dev", "lo"],  # or no name resolves
        ["munged", "--force", f"--socket={HERE}/munge.socket", *files],
        ["slurmctld"],
        ["slurmd"],
    ):
        if subprocess.run(command).returncode:
            return False
    return within(60, lambda: ask("sinfo -h -o %t") == "idle")


def end_the_first_job(outcome):
    """Once it has done some work. It is held still, so that the sweep cannot end before it does."""
    within(300, lambda: list(HERE.glob("runs/checkpoints/*.npz")))
    job = ask("squeue -h -t running -o %i")
    ask(f"scancel --signal=STOP --full {job}")
    ask(f"scontrol update JobId={job} EndTime=now+1")
    outcome.append(within(200, lambda: "JobState=TIMEOUT" in ask(f"scontrol show job {job}")))


if __name__ == "__main__":
    if not start_slurm():
        sys.exit(77)
    warnings.simplefilter("ignore")
    page = (Path(__file__).parents[2] / "docs/sweeps.md").read_text(encoding="utf-8")
    [example] = [code for code in re.findall(r"```python\n(.*?)```", page, re.S) if "SLURM" in code]
    names = {"hc": hc, "chains": [hc.OpenChain(20, 1.0, hc.Bath(T=2), hc.Bath(T=0.5))]}
    timed_out = []
    threading.Thread(target=end_the_first_job, args=[timed_out], daemon=True).start()
    exec(example, names)
    [run] = names["runs"]
    assert timed_out == [True], "no job reached its time limit"
    assert run == hc.steady_state(run.model, run.steps, run.burn_in, run.replicas, progress=False)
    assert within(60, lambda: not ask("squeue -h")), "a job is left in the queue"
