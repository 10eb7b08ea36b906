"""Why the job store refuses. Each message is fit to show to a client."""


class StoreUnavailable(Exception):
    """The store cannot answer now. The same request may succeed after `retry_after` seconds."""

    retry_after = 2


class StoreDown(StoreUnavailable):
    """Redis or the archive does not answer."""


class StoreFull(StoreUnavailable):
    """Redis has no room for more, in memory or on disk."""

    retry_after = 10


class QueueShareExceeded(Exception):
    """The client already has as many unfinished jobs as it may."""

    retry_after = 5

    def __init__(self, share: int) -> None:
        super().__init__(
            f"This client already has its queue share of {share} unfinished jobs (PROBEWISE_QUEUE_SHARE)."
        )
        self.share = share


class JobTooLarge(Exception):
    """Even an empty Redis has no room for the job, so it is no use to send it again."""


class IdempotencyConflict(Exception):
    """The idempotency key was used before, for another request."""


class BadCursor(ValueError):
    """A cursor that no listing gave."""


class NewerFormat(Exception):
    """Stored data that a later version of Probewise wrote."""
