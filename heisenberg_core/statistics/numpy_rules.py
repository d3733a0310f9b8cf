"""What each of NumPy's functions does to an error bar. One that is not listed is refused."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..validation import unmasked
from .noise import Noise
from .propagation import Uncertain, by_slope, differ, flattened, is_real, unflattened

_NAMES = {
    # Entries change places, and keep their errors.
    "moves": """append array_split atleast_1d atleast_2d atleast_3d block broadcast_arrays
        broadcast_to column_stack concatenate copy delete diagonal dsplit dstack expand_dims
        fftshift flip fliplr flipud hsplit hstack ifftshift matrix_transpose moveaxis ravel real
        repeat reshape resize roll rollaxis rot90 split squeeze stack swapaxes take take_along_axis
        tile transpose unstack vsplit vstack""",
    # The error follows from the slope.
    "smooth": """average choose compress convolve corrcoef correlate cov cross cumprod cumsum
        cumulative_prod cumulative_sum det diag diagflat diff dot ediff1d einsum extract geomspace
        gradient hfft inner insert interp inv irfft irfft2 irfftn kron linspace logspace lstsq
        matmul matrix_power mean meshgrid multi_dot nan_to_num nancumprod nancumsum
        nanmean nanprod nansum nanvar outer pad pinv polyadd polyder polyfit polyint
        polymul polysub polyval prod select sinc slogdet solve sum tensordot trace trapezoid
        trapz tril triu unwrap vander var vdot vecdot where i0 cholesky""",
    # The slope jumps, as when another entry becomes the largest.
    "kinked": """amax amin clip copysign fmax fmin fmod max maximum median min minimum nanmax
        nanmedian nanmin nanpercentile nanquantile partition percentile ptp quantile remainder
        sort std nanstd hypot norm matrix_norm vector_norm eigvalsh svdvals""",
    # The result is an index, a truth or a rounded number, which has no error bar.
    "plain": """all allclose any argmax argmin argpartition argsort argwhere around array2string
        array_equal array_equiv array_repr array_str can_cast ceil count_nonzero digitize
        empty_like fix flatnonzero floor floor_divide heaviside isclose iscomplex iscomplexobj
        isin isneginf isposinf isreal isrealobj lexsort nanargmax nanargmin ndim nonzero ones_like
        result_type rint round searchsorted shape sign size spacing trunc zeros_like""",
}
_RULES = {name: rule for rule, names in _NAMES.items() for name in names.split()}


def rule_for(function: Any) -> str | None:
    """The elementwise functions that are not listed, such as np.log, are all smooth."""
    if isinstance(function, np.ufunc):
        return _RULES.get(function.__name__, "smooth") if function.nout == 1 else None
    return _RULES.get(function.__name__) if "scimath" not in function.__module__ else None


def numpy_call(function: Any, rule: str | None, inputs: Any, options: dict[str, Any]) -> Any:
    name = function.__name__
    if rule is None:
        raise TypeError(
            f"NumPy's {name} would lose or misjudge the error bars. Give it .value and .error, or "
            "if it is smooth use hc.derive. To keep an Estimate in a file, use pickle."
        )
    estimates: list[Any] = []
    _replaced((inputs, list(options.values())), estimates.append)

    def on_values(*values: Any) -> Any:
        supply = iter(values)
        arguments, given = _replaced((inputs, list(options.values())), lambda _: next(supply))
        return function(*arguments, **dict(zip(options, given, strict=True)))

    values = [np.array(each.value) for each in estimates]
    given_out = options.get("out") is not None
    result = None if given_out else on_values(*values)
    written = [*inputs, *(x for x, e in zip(values, estimates, strict=True) if differ(x, e.value))]
    if given_out or any(result is each for each in written):  # `out`, by name or by position
        raise TypeError("an array cannot hold an Estimate: write a = a + b, or use .value")

    def with_errors(part: Any, pick: Callable[..., Any]) -> Any:
        if rule == "plain" or not is_real(part):
            return part
        if rule == "moves":
            return _moved(pick, estimates)
        return _across_kinks(pick, estimates) if rule == "kinked" else by_slope(pick, estimates)

    if not isinstance(result, tuple | list):
        return with_errors(result, on_values)
    parts = [
        with_errors(part, lambda *values, i=i: on_values(*values)[i])
        for i, part in enumerate(result)
    ]
    return getattr(result, "_make", tuple)(parts)  # a named tuple keeps its names


def _moved(function: Callable[..., Any], estimates: list[Any]) -> Any:
    """Follow the entries by their numbers. A plain entry is one that does not follow a shift."""
    values = flattened(estimates)
    numbers = np.arange(len(values), dtype=float)
    value, place, shifted = (
        np.asarray(function(*unflattened(each, estimates)))
        for each in (values.copy(), numbers, numbers + 1)
    )
    is_ours = (shifted == place + 1).ravel()
    rows = np.where(is_ours, place.ravel(), 0).astype(int)
    if differ(value.ravel(), np.where(is_ours, values[rows], shifted.ravel())):
        raise TypeError("an Estimate cannot say where entries go: use its .value")
    noise = Noise.stack([each.noise for each in estimates])
    return estimates[0].from_noise(value, noise.mapped(1.0 * is_ours[:, None], rows[:, None]))


def _across_kinks(function: Callable[..., Any], estimates: list[Any]) -> Any:
    """Where a kink lies within the errors, the slope says little, and resampling takes over."""
    linear = by_slope(function, estimates)
    matrix = Noise.stack([each.noise for each in estimates]).matrix
    rng = np.random.default_rng(0)
    centre = flattened(estimates)
    with np.errstate(all="ignore"):
        draws = (centre + matrix @ rng.normal(size=matrix.shape[1]) for _ in range(200))
        scatter = np.std(
            [function(*unflattened(draw, estimates)) for draw in draws], axis=0, ddof=1
        )
    is_near = np.abs(linear.error - scatter) > 0.25 * scatter + 1e-12 * np.abs(linear.value)
    if not is_near.any():
        return linear
    return linear * ~is_near + type(linear)(linear.value, scatter) * is_near


def _replaced(nested: Any, replace: Callable[[Any], Any]) -> Any:
    """A copy of nested lists and tuples, in which each Estimate has been replaced."""
    if type(nested) in (list, tuple):
        return type(nested)(_replaced(each, replace) for each in nested)
    return replace(nested) if isinstance(nested, Uncertain) else unmasked("an array", nested)
