"""The store finds the right run, and loses nothing whatever happens to it."""

import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_same_bits, chain, posix_only, short_runs

import heisenberg_core as hc
from heisenberg_core.engine import archive, scheduler
from heisenberg_core.engine.replicas import advance_replica

pytestmark = short_runs
MODELS = [
    chain(L=9),
    hc.Ring(10, 0.5, T=np.inf),
    hc.BondChain(4, "reshare", hc.Bath(T=0), hc.Bath(T=1)),
]


def one_run(store, **options):
    return hc.sweep([chain()], **{"steps": 500, "burn_in": 50, **options}, store=store)[0]


def test_stored_runs_load_with_the_same_bits_and_no_work(tmp_path, steps_taken):
    computed = hc.sweep(MODELS, steps=500, store=tmp_path / "new" / "folder")
    steps_taken.clear()
    loaded = hc.sweep(MODELS[::-1], steps=500, store=str(tmp_path / "new" / "folder"))
    assert not steps_taken
    for first, second in zip(computed, loaded[::-1], strict=True):
        assert_same_bits(first, second)
        assert first in hc.load(tmp_path / "new" / "folder")


def test_every_parameter_is_part_of_the_identity(tmp_path):
    models = [
        chain(),
        chain(L=21),
        chain(dt=1 + 1e-15),
        chain(K=-1),
        chain(left=-0.6, right=-0.2),
        chain(start="hot"),
    ]
    runs = hc.sweep(models, steps=500, burn_in=50, store=tmp_path)
    changes = {
        "steps": 501,
        "burn_in": 51,
        "replicas": 9,
        "seed": 1,
        "target_error": 1,
        "correlation_window": 5,
    }
    runs += [one_run(tmp_path, **{name: value}) for name, value in changes.items()]
    assert len(list(tmp_path.glob("*.npz"))) == len(runs)
    hc.sweep([chain(L=20.0, dt=1, K=1)], steps=5e2, burn_in=np.int8(50), store=tmp_path)
    assert len(list(tmp_path.glob("*.npz"))) == len(runs)


def test_numpy_alone_opens_a_run_and_can_redo_its_errors(tmp_path):
    run = one_run(tmp_path, seed=5)
    [path] = tmp_path.glob("*.npz")
    with np.load(path, allow_pickle=False) as file:
        assert file["format_version"] == 1
        assert json.loads(str(file["parameters"]))["seed"] == 5
        assert json.loads(str(file["software"]))["numpy"] == np.__version__
        per_replica = file["current"].mean(axis=1)
    assert per_replica.mean() == pytest.approx(run.current.value)
    assert per_replica.std(ddof=1) / np.sqrt(8) == pytest.approx(run.current.error)
    assert path.stat().st_size < 12_000


def test_files_of_format_version_1_still_open_and_are_still_found(tmp_path, steps_taken):
    store = shutil.copytree(ROOT / "tests/fixtures/store_v1", tmp_path / "store")
    [open_chain] = hc.sweep([chain(L=6)], 2000, 200, store=store, correlation_window=3)
    ring, bonds = hc.sweep(MODELS[1:], 2000, 200, store=store)
    [kubo] = hc.sweep([MODELS[1]], 2000, 200, store=store, measure=hc.green_kubo)
    assert not steps_taken
    expected = json.loads((store / "values.json").read_text())
    found = [
        open_chain.current,
        open_chain.correlation(2, 3)[1],
        ring.correlation(1, 2),
        bonds.energy[2],
        kubo.spread[3],
    ]
    np.testing.assert_allclose([[e.value, e.error] for e in found], expected, rtol=1e-10)

    hc.sweep([chain(L=7)], 2000, 200, replicas=2, store=store)  # has only a checkpoint
    assert 0 < sum(steps_taken) < 2 * 2200


def flip_a_byte(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-300], lambda data: b"text" * 50, flip_a_byte]
)
def test_a_damaged_file_is_named_kept_and_recomputed(tmp_path, damage):
    expected = one_run(tmp_path)
    [path] = tmp_path.glob("*.npz")
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(hc.StoreError, match=f"{path.name} is damaged"):
        hc.load(path)
    with pytest.warns(hc.StoreWarning, match=f"{path.name} is damaged"):
        assert_same_bits(one_run(tmp_path), expected)
    assert [kept.read_bytes() for kept in tmp_path.glob("*.damaged-*")] == [damaged]
    assert hc.load(path) == expected


def rewrite(path, **changes):
    with np.load(path) as file:
        arrays = {**file, **changes}
    np.savez(path, **arrays)


def test_altered_numbers_or_a_renamed_run_are_never_returned(tmp_path):
    expected = one_run(tmp_path)
    [path] = tmp_path.glob("*.npz")
    rewrite(path, current=np.zeros((8, 2)))
    with pytest.warns(hc.StoreWarning, match="checksum"):
        assert one_run(tmp_path) == expected
    one_run(tmp_path / "other", seed=1)
    shutil.copyfile(next((tmp_path / "other").glob("*.npz")), path)
    with pytest.warns(hc.StoreWarning, match="different run"):
        assert one_run(tmp_path) == expected


def test_a_newer_format_is_left_alone(tmp_path):
    expected = one_run(tmp_path)
    [path] = tmp_path.glob("*.npz")
    rewrite(path, format_version=2)
    before = path.read_bytes()
    with pytest.warns(hc.StoreWarning, match=f"{path.name} has the newer format version 2"):
        assert one_run(tmp_path) == expected
    assert path.read_bytes() == before


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_result_that_cannot_be_saved_is_returned_and_can_be_saved_later(
    tmp_path, monkeypatch, steps_taken, code
):
    def refuse(descriptor):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(archive.os, "fsync", refuse)
        with pytest.warns(hc.StoreWarning, match=f"npz could not be saved: {os.strerror(code)}"):
            run = one_run(tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
    steps_taken.clear()
    assert one_run(tmp_path) == run == hc.load(tmp_path)[0]
    assert not steps_taken


LONG = {"steps": 450_000, "burn_in": 1000, "replicas": 3}
LONG_MODELS = [chain(L=500), hc.Ring(500, 1.0, E=-0.3)]
SCRIPT = f"""
import sys, warnings
from heisenberg_core import *
from heisenberg_core.engine import runner, scheduler
warnings.simplefilter("ignore", NotSteadyWarning)
warnings.simplefilter("error", StoreWarning)
runner.CHECKPOINT_SECONDS, scheduler._THREAD_SLICE = 0, 0.005
sweep({LONG_MODELS!r}, **{LONG!r}, store=sys.argv[1])
"""


def assert_finished_as_if_unbroken(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error", hc.StoreWarning)
        resumed = hc.sweep(LONG_MODELS, **LONG, store=store)
    assert not list(store.glob("checkpoints/*.npz"))
    return resumed


@pytest.fixture(scope="module")
def unbroken():
    return hc.sweep(LONG_MODELS, **LONG)


@posix_only
def test_after_repeated_kills_the_same_call_gives_the_same_bits(tmp_path, unbroken, steps_taken):
    def files():
        return {
            (entry.name, entry.inode())
            for folder in tmp_path.glob("checkpoints")
            for entry in os.scandir(folder)
        }

    for delay in (0, 0.01, 0.03, 0.05):
        before = files()
        process = subprocess.Popen([sys.executable, "-c", SCRIPT, tmp_path])
        while files() == before and process.poll() is None:
            time.sleep(0.001)
        time.sleep(delay)
        process.kill()
        assert process.wait() in (0, -signal.SIGKILL)
    for resumed, expected in zip(assert_finished_as_if_unbroken(tmp_path), unbroken, strict=True):
        assert_same_bits(resumed, expected)
    assert sum(steps_taken) < 6 * 451_000


def test_two_processes_share_a_store(tmp_path, unbroken, steps_taken):
    processes = [subprocess.Popen([sys.executable, "-c", SCRIPT, tmp_path]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert assert_finished_as_if_unbroken(tmp_path) == unbroken
    assert not steps_taken


@posix_only
@pytest.mark.parametrize("with_store", [True, False])
def test_an_interrupt_loses_no_step(tmp_path, unbroken, steps_taken, monkeypatch, with_store):
    counting, interrupted = scheduler.advance_replica, threading.Lock()

    def interrupting(*arguments):
        if len(steps_taken) > 4 and interrupted.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return counting(*arguments)

    monkeypatch.setattr(scheduler, "advance_replica", interrupting)
    monkeypatch.setattr(scheduler, "_THREAD_SLICE", 0.02)
    store = tmp_path if with_store else None
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        hc.sweep(LONG_MODELS, **LONG, store=store, threads=2)
    signal.signal(signal.SIGINT, previous)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("heisenberg")]
    assert bool(list(tmp_path.glob("checkpoints/*.npz"))) == with_store
    assert hc.sweep(LONG_MODELS, **LONG, store=store) == unbroken
    assert sum(steps_taken) < 6 * 451_000 + 2 * max(steps_taken)


def test_a_damaged_checkpoint_is_kept_and_the_run_starts_afresh(tmp_path):
    store = shutil.copytree(ROOT / "tests/fixtures/store_v1", tmp_path / "store")
    [path] = store.glob("checkpoints/*.npz")
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.warns(hc.StoreWarning, match=f"{path.name} is damaged"):
        [run] = hc.sweep([chain(L=7)], 2000, 200, replicas=2, store=store)
    assert run == hc.steady_state(chain(L=7), 2000, 200, replicas=2)
    assert list(store.glob("checkpoints/*.damaged-*"))


def test_load_skips_what_is_no_run_and_leaves_it_alone(tmp_path):
    run = one_run(tmp_path)
    [path] = tmp_path.glob("*.npz")
    path.with_name(f"._{path.name}").write_bytes(bytes(100))
    np.savez(tmp_path / "mine.npz", x=1)
    (tmp_path / "folder.npz").mkdir()
    archive.write(tmp_path / "plugin.npz", '{"kind": "mine"}', {"history": 1}, compress=False)
    with pytest.warns(hc.StoreWarning, match="It is skipped") as caught:
        assert hc.load(tmp_path) == [run]
    assert len(caught) == len(list(tmp_path.glob("*.npz"))) - 1 == 4


@pytest.mark.parametrize("failures", [1, 100])
def test_a_read_error_is_never_taken_for_damage(tmp_path, monkeypatch, steps_taken, failures):
    run, left, real_open = one_run(tmp_path), [failures], Path.open

    class Stale(io.BytesIO):
        def read(self, *size):
            left[0] -= 1
            raise OSError(errno.ESTALE, "Stale file handle")

    steps_taken.clear()
    with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hc.StoreWarning)
        patch.setattr(Path, "open", lambda *a: Stale() if left[0] > 0 else real_open(*a))
        assert one_run(tmp_path) == run
    assert bool(steps_taken) == any("Stale" in str(w.message) for w in caught) == (failures > 1)
    assert hc.load(tmp_path) == [run]


def test_a_sweep_lists_the_folder_once(tmp_path, monkeypatch):
    models, listed = [chain(L) for L in range(1, 9)], []
    hc.sweep(models, 10, store=tmp_path)
    listdir, scandir = os.listdir, os.scandir
    monkeypatch.setattr(os, "listdir", lambda path: listed.append(path) or listdir(path))
    monkeypatch.setattr(os, "scandir", lambda path: listed.append(path) or scandir(path))
    hc.sweep(models, 10, store=tmp_path)
    assert listed == [tmp_path, tmp_path / "checkpoints"]


@pytest.mark.parametrize(
    ("stored", "asked"),
    [
        ({"dt": 0.3}, {"dt": 0.1 + 0.2}),
        ({"right": -0.3}, {"right": -0.1 - 0.2}),
        ({"left": 0}, {"left": 0.3 - 0.1 - 0.2}),
    ],
)
def test_recomputing_for_round_off_is_announced(tmp_path, stored, asked):
    hc.sweep([chain(**stored)], 10, 10, store=tmp_path)
    with pytest.warns(hc.StoreWarning, match=f"round-off.*{next(iter(asked.values()))} here"):
        hc.sweep([chain(**asked)], 10, 10, store=tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", hc.StoreWarning)
        hc.sweep([chain(**stored), chain(dt=0.3001)], 10, 10, store=tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": hc.green_kubo},
        {"measure": hc.average, "function": lambda spins: spins[:, 0, 0], "every": 7},
        {"measure": hc.spreading, "lags": [3, 200]},
    ],
    ids=["steady_state", "green_kubo", "average", "spreading"],
)
def test_every_measure_resumes_from_a_checkpoint(options, tmp_path, monkeypatch):
    rings, slices = [hc.Ring(32, 0.5, T=np.inf, field=np.linspace(0, 1, 32))], []
    monkeypatch.setattr("heisenberg_core.models.model.UPDATES_PER_CALL", 20_000)
    [expected] = hc.sweep(rings, 3000, 100, 2, **options)

    def one_call_then_fail(job, edges, number, replica, *rest):
        if replica and replica.step > 500:
            raise OSError("the power is off")
        return advance_replica(job, edges, number, replica, 0)

    monkeypatch.setattr(scheduler, "advance_replica", one_call_then_fail)
    with pytest.raises(hc.SweepError):
        hc.sweep(rings, 3000, 100, 2, store=tmp_path, **options)
    monkeypatch.setattr(
        scheduler, "advance_replica", lambda *a: slices.append(a[3]) or advance_replica(*a)
    )
    assert_same_bits(hc.sweep(rings, 3000, 100, 2, store=tmp_path, **options)[0], expected)
    assert None not in slices
