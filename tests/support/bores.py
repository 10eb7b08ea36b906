"""Lobed circles of 50 mm with 1 µm of noise, for the tests of form."""

import numpy as np

from tests.support.parts import inspect

NOISE = 0.001


def turns(count, span=360.0):
    return np.radians(np.linspace(0, span, count, endpoint=span < 360))


def bore(angles, lobes=None, seed=None, extra=0.0):
    """`lobes` gives the amplitude of each order. With no seed there is no noise."""
    radii = 25 + extra + sum(size * np.cos(order * (angles - 0.3)) for order, size in (lobes or {}).items())
    if seed is not None:
        radii = radii + NOISE * np.random.default_rng(seed).normal(size=len(angles))
    return (radii * np.array([np.cos(angles), np.sin(angles)])).T


def measured(points, limits=None, job=None, **options):
    """The answer for the feature `bore`, with its diameter `d` and its centre's `x` and `y`."""
    feature = {"type": "circle", "points": np.asarray(points).tolist(), **options}
    characteristics = {key: {"type": key, "of": "bore"} for key in "xy"}
    characteristics["d"] = {"type": "diameter", "of": "bore", **(limits or {})}
    return inspect({"bore": feature}, characteristics, **(job or {}))


def harmonic_columns(angles, orders):
    """1, then the cosine and sine of order 1 and of each of `orders`."""
    waves = [wave(order * angles) for order in (1, *orders) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(angles)), *waves])
