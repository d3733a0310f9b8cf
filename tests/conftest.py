import pytest

from heisenberg_core.engine import runner


@pytest.fixture(autouse=True)
def no_work_left_from_other_tests():
    runner._unsaved_records.clear()
    runner._unsaved_simulations.clear()
