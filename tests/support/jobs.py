"""Small jobs for the tests and benchmarks of the service."""

import numpy as np

from probewise.contracts.job import load_job


def sum_job(value=1.0, **more):
    """y = a + b, with u = 0.5."""
    inputs = {"a": {"value": value, "u": 0.3}, "b": {"value": 2.0, "u": 0.4}}
    return {"kind": "budget", "model": ["y = a + b"], "inputs": inputs, **more}


def bore_job(seed=0, count=36, **more):
    """A circle of diameter 25, probed with a scatter of 1 µm."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = 12.5 + np.random.default_rng(seed).normal(0, 0.001, count)
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]).round(6).tolist()
    return {
        "kind": "inspection",
        "features": {"bore": {"type": "circle", "points": points}},
        "characteristics": {"d": {"type": "diameter", "of": "bore", "lower": 24.99, "upper": 25.01}},
        **more,
    }


def collinear_job():
    """A job that only a worker can find fault with."""
    points = [[float(x), 2.0 * x] for x in range(6)]
    return {"kind": "inspection", "features": {"bore": {"type": "circle", "points": points}}}


def campaign_job(trials, seed=1):
    return bore_job(monte_carlo={"trials": trials, "seed": seed})


def submit(store, document, client="cell-1", **more):
    """Put a job straight into a JobStore, and give its id."""
    return store.submit(load_job(document), client=client, **more).id
