"""Where the gateway may listen. Light, so that `serve` can ask before it starts anything."""

import ipaddress
import os
import socket

from probewise.jobs.keys import KeyFile, KeyFileError
from probewise.jobs.settings import Settings, SettingsError


def is_loopback(host: str) -> bool:
    """Whether a name or address stands for this machine only. Names are not looked up: DNS can change."""
    try:
        address = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return host.lower().rstrip(".") == "localhost"
    return bool((getattr(address, "ipv4_mapped", None) or address).is_loopback)


def check_listening(settings: Settings, host: str) -> None:
    """Raise SettingsError, with the reason, if the gateway must not start on `host` with these settings."""
    file = KeyFile(settings.data_dir)
    try:
        keys = file.keys()
    except KeyFileError as error:
        raise SettingsError(str(error)) from None
    if not is_loopback(host) and all(key.revoked for key in keys):
        raise SettingsError(
            f"Refusing to listen on {host!r} with no API key: beyond loopback, anyone on the network could "
            f"read and delete jobs. Make one with `probewise keys add NAME` (keys are in {file.path})."
        )
    if settings.callback_hosts and len(settings.callback_secret) < 16:
        raise SettingsError(
            "PROBEWISE_CALLBACK_HOSTS is set, so callbacks need a secret to be signed with. "
            "Set PROBEWISE_CALLBACK_SECRET to at least 16 random characters."
        )


def listen(settings: Settings) -> socket.socket:
    """A socket that listens on the settings' host and port, or SettingsError."""
    host = settings.host.strip("[]")
    try:
        return socket.create_server(
            (host, settings.port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise SettingsError(
            f"Cannot listen on {host} port {settings.port}: {cause}. See --host and --port."
        ) from error
