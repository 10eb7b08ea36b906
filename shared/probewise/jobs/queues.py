"""The stages and their queues.

Each stage has a queue for quick steps and one for long ones, with separate processes behind them. That is
why a small job never waits behind a campaign.
"""

STAGES = ("fitting", "budget", "montecarlo")
_LONG = ".long"


def long_queue(queue: str) -> str:
    """The long queue of a stage, given either of its queues."""
    return stage_of(queue) + _LONG


def stage_of(queue: str) -> str:
    return queue.removesuffix(_LONG)


def is_long(queue: str) -> bool:
    return queue.endswith(_LONG)


QUEUES = tuple(queue for stage in STAGES for queue in (stage, long_queue(stage)))
