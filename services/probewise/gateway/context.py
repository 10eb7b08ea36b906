"""What the routes of one gateway process share."""

import threading
from typing import cast

from flask import current_app, g

from probewise.gateway.access import Caller, Guard
from probewise.gateway.outage import Outage
from probewise.gateway.waiting import WaitingRoom
from probewise.jobs.catalog import Catalog
from probewise.jobs.rate import RateLimit
from probewise.jobs.settings import Settings
from probewise.jobs.store import JobStore

# Collection -> what one of its entries is called.
COLLECTIONS = {"machines": "machine profile", "plans": "plan"}


class Context:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = JobStore(settings)
        self.guard = Guard(settings)
        self.outage = Outage(self.store.redis)
        self.rate = RateLimit(self.store.redis, settings.requests_per_minute)
        self.catalogs = {name: Catalog(self.store.redis, name) for name in COLLECTIONS}
        self.stopping = threading.Event()
        self.waiting = WaitingRoom(self.store, self.stopping)


def context() -> Context:
    return cast(Context, current_app.extensions["probewise"])


def caller() -> Caller:
    """Who made this request. Known on every route under /v1."""
    return cast(Caller, g.caller)
