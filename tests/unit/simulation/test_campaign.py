"""A campaign gives one result, however its blocks are cut into shards and whoever runs them."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.jobs import mass_calibration, mass_u
from probewise.budget import stage as budget_stage
from probewise.client import evaluate
from probewise.contracts.campaign import dump_outcome
from probewise.contracts.job import load_job
from probewise.fitting import stage as fitting_stage
from probewise.jobs import codec
from probewise.metrology.uncertainty.measurand import QuantileTable
from probewise.montecarlo import stage
from tests.support.simulation import budget, planned_bore

MODEL = "y = sqrt(a)*b; z = a/b"
INPUTS = {"a": {"value": 2, "u": 0.6, "dof": 6}, "b": {"value": 3, "half_width": 1}}
SWEEP = [{"vary": "/inputs/a/u", "values": [0.05, 0.28, 0.1]}]
JOBS = {
    "fixed": budget(MODEL, INPUTS, monte_carlo={"trials": 1_500_001}),
    "adaptive": budget(MODEL, INPUTS, monte_carlo={"digits": 2}),
    "sobol": mass_calibration(trials=2_500_000, seed=2, sampling="sobol"),
    "adaptive sobol": mass_calibration(digits=2, seed=2, sampling="sobol"),
    "adaptive sweep": budget(MODEL, INPUTS, monte_carlo={"digits": 2}, sweep=SWEEP),
    "inspection": planned_bore(
        monte_carlo={"trials": 200_000}, sweep=[{"vary": "/features/bore/pattern/count", "values": [5, 70]}]
    ),
}


def stored(value):
    return codec.decode(codec.encode(value))


def prepare(document):
    job = load_job(document)
    return job, stored(budget_stage.evaluate(job, stored(fitting_stage.fit(job))))


@pytest.mark.parametrize("name", JOBS)
def test_any_shards_by_any_worker_give_the_same_bits(name):
    job, outcome = prepare(JOBS[name])
    expected = json.dumps(evaluate(JOBS[name]))
    for largest in (1, 7):
        sizes, campaign = np.random.default_rng(1), stage.Campaign(job, outcome)
        tally, progress = campaign.start(), [0.0]
        while not campaign.is_done(tally):
            size = int(sizes.integers(1, largest + 1))
            shard = stored(stage.Campaign(job, outcome).run(campaign.next_block(tally), size))
            # Twice, as after a worker that was taken for dead.
            tally = stored(campaign.merge(campaign.merge(tally, shard), shard))
            progress.append(campaign.progress(tally))
        assert json.dumps(dump_outcome(job, stored(campaign.finish(tally)))) == expected
        assert progress == sorted(progress)
        assert progress[-1] == 1


def test_a_gap_between_shards_is_refused():
    campaign = stage.Campaign(*prepare(JOBS["fixed"]))
    with pytest.raises(ValueError, match="block 0 is next"):
        campaign.merge(campaign.start(), campaign.run(1, 1))


def test_the_running_estimate_and_the_count_of_trials():
    campaign = stage.Campaign(*prepare(mass_calibration(trials=10**10 + 1, seed=1)))
    assert campaign.trials(0, campaign.blocks) == 10**10 + 1
    assert campaign.estimate(campaign.start()) == {"trials": 0, "settings": {}, "results": {}}
    estimate = campaign.estimate(campaign.merge(campaign.start(), campaign.run(0, 3)))
    figures = estimate["results"]["dm"]
    assert estimate["trials"] == campaign.trials(0, 3)
    assert figures["u"] == pytest.approx(mass_u(), abs=4 * figures["errors"]["u"])


def test_a_result_with_its_own_distribution_keeps_its_decision():
    document = budget(
        "y = x", {"x": {"half_width": 1}}, outputs={"y": {"upper": 0.92}}, monte_carlo={"trials": 50_000}
    )
    job, outcome = prepare(document)
    (case,) = outcome.cases
    own = replace(
        case.evaluation.results["y"], quantiles=QuantileTable(np.array([0.0, 1.0]), np.array([-2.0, 2.0]))
    )
    campaign = stage.Campaign(
        job, replace(outcome, cases=(replace(case, evaluation=replace(case.evaluation, results={"y": own})),))
    )
    finished = campaign.finish(campaign.merge(campaign.start(), campaign.run(0, campaign.blocks)))
    result = finished.cases[0].evaluation.results["y"]
    assert not result.monte_carlo["validates_gum"]
    assert result.conformity == own.conformity
    assert evaluate(document)["results"]["y"]["conformity"]["decision"] != own.conformity.decision


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        try:
            evaluate(mass_calibration(trials=trials, seed=1))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    evaluate(mass_calibration(trials=100))
    assert peak(3 * 10**7) < 1.5 * peak(10**6)


def test_after_warming_up_no_job_compiles_a_kernel():
    from numba.core import event

    for module in (fitting_stage, budget_stage, stage):
        module.warm_up()
    with event.install_recorder("numba:compiler_lock") as recorder:
        for document in JOBS.values():
            evaluate(document | {"monte_carlo": {"trials": 1001}})
    assert not recorder.buffer
