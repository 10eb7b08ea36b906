"""Who is calling, and what they may do."""

from dataclasses import dataclass

from flask import Request

from probewise.gateway.listening import is_loopback
from probewise.gateway.responses import refusal
from probewise.jobs.keys import KeyFile, Role
from probewise.jobs.settings import Settings


@dataclass(frozen=True)
class Caller:
    client: str
    role: Role

    @property
    def sees_all(self) -> bool:
        return self.role is not Role.SUBMIT

    def may_see(self, owner: str) -> bool:
        return self.sees_all or owner == self.client


LOCAL_USER = Caller("local", Role.ADMIN)
SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_CHALLENGE = {"WWW-Authenticate": 'Bearer realm="Probewise"'}


def _host_name(host: str) -> str:
    """A Host header without its port."""
    name, colon, port = host.lower().rpartition(":")
    return name if colon and port.isdecimal() else host.lower()


class Guard:
    """Checks each request. With no keys the service is open, but to programs on this machine alone."""

    def __init__(self, settings: Settings) -> None:
        self._keys = KeyFile(settings.data_dir)
        self._hosts = {_host_name(host) for host in settings.allowed_hosts}
        self._origins = {origin.lower().rstrip("/") for origin in settings.allowed_origins}
        self._has_keys = False

    def has_keys(self) -> bool:
        """Once true, true until the process ends: losing the key file must not open the service."""
        self._has_keys = self._has_keys or not self._keys.is_empty()
        return self._has_keys

    def check_source(self, request: Request) -> None:
        """Refuse what a foreign web page could make a browser send."""
        host = request.headers.get("Host", "localhost")
        if not self.has_keys():
            if not is_loopback(request.remote_addr or "localhost"):
                raise refusal(403, "This service has no API keys, so it serves its own machine only.")
            # A page can point its own DNS name at 127.0.0.1, but cannot hide that name.
            if not is_loopback(name := _host_name(host)) and name not in self._hosts:
                detail = f"With no API keys, the service answers to localhost only, not to {name!r}."
                raise refusal(403, f"{detail} Add keys, or list the name in PROBEWISE_ALLOWED_HOSTS.")
        if request.method in SAFE_METHODS or self.listed_origin(request):
            return
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        # Browsers send Sec-Fetch-Site to HTTPS and localhost only. It stays true behind a proxy.
        if site == "same-origin":
            return
        if site not in (None, "none") or (
            origin is not None and origin.lower().partition("://")[2] != host.lower()
        ):
            detail = f"A web page from another origin ({origin or site}) may not use this service."
            raise refusal(403, f"{detail} The operator can list it in PROBEWISE_ALLOWED_ORIGINS.")

    def listed_origin(self, request: Request) -> str | None:
        """The request's origin, if the operator has allowed pages from there."""
        origin = request.headers.get("Origin") if self._origins else None
        return origin if origin and origin.lower() in self._origins else None

    def identify(self, request: Request) -> Caller:
        """The caller, once it is clear that the role allows the request's method."""
        if not self.has_keys():
            return LOCAL_USER
        scheme, _, text = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            text = request.headers.get("X-API-Key", "")
        if not text.strip():
            raise refusal(
                401, "This service needs an API key. Send it as Authorization: Bearer KEY.", _CHALLENGE
            )
        key = self._keys.find(text.strip())
        if key is None:
            raise refusal(401, "This API key is unknown or revoked.", _CHALLENGE)
        if key.role is Role.READ_ALL and request.method not in SAFE_METHODS:
            raise refusal(
                403, f"The key of {key.client!r} has the role read-all, which cannot send or change anything."
            )
        return Caller(key.client, key.role)
