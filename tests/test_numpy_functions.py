"""Every public function of NumPy gives the right error, plain numbers, or a refusal."""

import io
import warnings

import numpy as np
import pytest

import heisenberg_core as hc
from heisenberg_core.numpy_rules import rule_for

RNG = np.random.default_rng(0)
VALUES = {"v": [0.31, 0.77, 0.52], "w": [0.62, 0.23, 0.93], "m": np.eye(3) + RNG.random((3, 3))}
VALUES["ties"] = np.full(9, 0.5)
ARGUMENTS = [("v",), ("m",), ("ties",), ("v", "w"), ("m", "v"), ("v", 1), ("m", 1), (["v", "w"],)]
ARGUMENTS += [("v", "w", 1), ("v", 0.4, 0.6), ([True, False, True], "v", "w"), ("m", 0, 1)]
ERROR, DRAWS = 1e-4, 150
FUNCTIONS = [
    function
    for module in (np, np.linalg, np.fft, np.emath)
    for name in sorted(module.__all__)
    if isinstance(function := getattr(module, name), np.ufunc)
    or isinstance(function, type(np.sum))  # those that hand an Estimate over to us
]


def filled(arguments, values):
    return [
        filled(each, values) if isinstance(each, list) else values.get(each, each)
        for each in arguments
    ]


def parts(result):
    return list(result) if isinstance(result, tuple | list) else [result]


@pytest.mark.parametrize("batches", [0, 8], ids=["stated errors", "samples"])
def test_the_whole_namespace(batches, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    moves = {
        name: RNG.normal(0, ERROR, (batches, *np.shape(x))) if batches else None
        for name, x in VALUES.items()
    }
    estimates = {
        name: hc.Estimate.from_samples(x + moves[name] - moves[name].mean(0))
        if batches
        else hc.Estimate(np.array(x), ERROR)
        for name, x in VALUES.items()
    }
    draws = [
        {
            name: e.value
            + (e.noise.matrix @ RNG.normal(size=e.noise.matrix.shape[1])).reshape(e.shape)
            for name, e in estimates.items()
        }
        for _ in range(DRAWS)
    ]
    wrong, checked = [], set()
    for function, arguments in ((f, each) for f in FUNCTIONS for each in ARGUMENTS):
        with warnings.catch_warnings(action="ignore"):
            try:
                result = function(*filled(arguments, estimates))
            except Exception:  # refused, or no call that NumPy would take
                continue
            if not any(isinstance(part, hc.Estimate) for part in parts(result)):
                if isinstance(arguments[0], list):  # NumPy may never tell us of a list's entries
                    continue
                floats = any(np.asarray(part).dtype.kind in "fc" for part in parts(result))
                wrong += [(function.__name__, "lost", arguments)] * (
                    floats and rule_for(function) != "plain"
                )
                continue
            resampled = [parts(function(*filled(arguments, draw))) for draw in draws]
            for i, part in enumerate(parts(result)):
                if isinstance(part, hc.Estimate):
                    scatter = np.std([each[i] for each in resampled], axis=0)
                    # Where the slope vanishes, what scatter is left is of second order.
                    off = (
                        np.abs(part.error - scatter)
                        > 0.4 * np.maximum(part.error, scatter) + ERROR / 50
                    )
                    wrong += [(function.__name__, arguments)] * bool(off.any())
                    checked.add(function.__name__)
    assert not wrong, wrong
    assert len(checked) > 170
    assert {"max", "median", "stack", "mean", "polyfit", "interp", "cumsum", "log"} <= checked
    assert not list(tmp_path.iterdir())


def test_what_would_lose_the_errors_is_refused():
    x, masked = hc.Estimate([1.0, 2.0], [0.1, 0.1]), np.ma.array([1.0, 2.0], mask=[0, 1])
    for call in [
        lambda: np.save(io.BytesIO(), x),
        lambda: np.savez(io.BytesIO(), x=x),
        lambda: np.savetxt(io.StringIO(), x),
        lambda: np.histogram(x),
        lambda: np.cumsum(x, 0, None, np.zeros(2)),
        lambda: np.add(x, 1, np.zeros(2)),
        lambda: np.add(x, 1, where=[True, False]),
        lambda: np.mean(x, dtype=np.float32),
        lambda: x * masked,
        lambda: np.dot(x, masked),
        lambda: hc.Estimate.from_samples(masked),
        lambda: hc.derive(lambda x: np.ma.masked_less(x, 1.5), x),
        lambda: hc.energy_at(masked),
        lambda: x[x != 2 * x],
    ]:
        with pytest.raises(TypeError):
            call()


def test_rounding_and_comparing_give_plain_numbers():
    x = hc.Estimate([1.234, 0.0], [0.1, 0.0])
    assert np.round(x, 1).tolist() == [1.2, 0]
    assert (x[x != 0].shape, (x == 0).tolist(), x == "one") == ((1,), [False, True], False)


def test_moving_entries_keeps_who_they_are():
    a, b = (hc.Estimate.from_samples(RNG.normal(5, 1, (8, 1))) for _ in range(2))
    for joined in (np.stack([a, b]), np.append(a, b), np.where([True, False], a, b)):
        assert (joined / b).ravel()[1].error < 1e-6


def test_a_mean_of_many_values_is_not_found_one_by_one(monkeypatch):
    for module in (hc.estimate, hc.numpy_rules):
        monkeypatch.setattr(module, "by_slope", None)
    x = hc.Estimate(np.ones((4, 4000)), 2.0)
    assert x.mean().error == pytest.approx(2 / np.sqrt(16_000))
    assert np.sum(x, axis=0).error == pytest.approx(np.full(4000, 4))
    assert x.mean(-1).error == pytest.approx(np.full(4, 2 / np.sqrt(4000)))


def test_a_length_that_is_zero_within_its_errors_keeps_an_error():
    x, y = hc.Estimate(0.0, 0.1), hc.Estimate(0.0, 0.1)
    for length in (np.hypot(x, y), np.linalg.norm(np.stack([x, y]))):
        assert length.error == pytest.approx(0.1 * np.sqrt(2 - np.pi / 2), rel=0.2)
    assert (x**2).error == (x * x).error == pytest.approx(0.01)
    assert (x * 0).error == 0
    assert np.hypot(x + 3, y + 4).error == pytest.approx(0.1, rel=1e-3)


def test_a_result_with_named_parts_keeps_them():
    matrix = hc.Estimate(np.diag([2.0, 3.0]), np.diag([0.02, 0.03]))
    assert np.linalg.slogdet(matrix).logabsdet.error == pytest.approx(0.01414, rel=1e-3)


def test_samples_that_are_estimates_give_their_scatter_but_no_less_than_their_errors():
    for joined in (list, tuple, hc.Estimate.stack, np.array):
        alike = hc.Estimate.from_samples(joined([hc.Estimate(1.0, 0.3), hc.Estimate(1.0, 0.3)]))
        apart = hc.Estimate.from_samples(joined([hc.Estimate(1.0, 0.3), hc.Estimate(3.0, 0.3)]))
        assert (alike.error, apart.error) == pytest.approx((0.3 / np.sqrt(2), 1))
