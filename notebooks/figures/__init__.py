"""What each notebook draws and asserts, in a module of the same name. Edit them freely.

A drawing takes an empty figure and then its data. Its docstring is the picture's alt text.
"""

import warnings

import heisenberg_core as hc


def quick(models, steps=100_000, burn_in=20_000, **options):
    """Short runs from seed 0, which check the answers to a notebook's things to try."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hc.NotSteadyWarning)
        return hc.sweep(models, steps, burn_in, progress=False, **options)
