"""The fitting stage: from probed points to features."""

from probewise.contracts.campaign_outcome import Fitted
from probewise.contracts.job import Job, load_job
from probewise.metrology.inspection.task import Inspection


def fit(job: Job) -> Fitted:
    # A solve reports the job at the setting that it finds, so the job as it stands is never fitted.
    if not isinstance(job.measurement, Inspection) or job.solve:
        return Fitted(None)
    from probewise.metrology.inspection.fitting import fit_part

    return Fitted(fit_part(job.measurement))


def warm_up() -> None:
    """Load what a fit needs, so that the first job is as quick as the rest."""
    ring = {"type": "circle", "points": [[1, 0], [0, 1.01], [-1, 0], [0, -1], [0.6, 0.8]]}
    features = {"ring": ring, "gauge": ring | {"fit": "minimum_circumscribed"}}
    fit(load_job({"kind": "inspection", "features": features}))
