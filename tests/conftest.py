import pytest
from PIL import Image

from heisenberg_core import lab
from heisenberg_core.engine import jobs, runner, scheduler


@pytest.fixture(autouse=True)
def no_work_left_from_other_tests():
    runner._unsaved_records.clear()
    runner._unsaved_simulations.clear()


@pytest.fixture
def no_time_series(monkeypatch):
    """Recording one is most of the cost of a tiny run, and changes none of its averages."""
    monkeypatch.setattr(jobs.Job, "snapshots_per_octave", 0)


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built, but not turned into pixels, which is most of their cost."""
    for module in (lab.pictures, lab.backdrop):
        monkeypatch.setattr(module, "pixels", lambda figure: Image.new("RGB", (2, 2)))
    monkeypatch.setattr(lab.pictures, "make_room_for_labels", lambda figure, renderer: None)
    monkeypatch.setattr(lab.Explorer, "first_frames", 1)


@pytest.fixture
def steps_taken(monkeypatch):
    """The steps of every slice of work done from now on."""
    taken, advance = [], scheduler.advance_replica

    def counting(job, edges, number, replica, *rest):
        after = advance(job, edges, number, replica, *rest)
        taken.append(after.step - (replica.step if replica else 0))
        return after

    monkeypatch.setattr(scheduler, "advance_replica", counting)
    return taken
