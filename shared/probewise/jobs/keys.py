"""API keys, kept hashed in one file, so that they can be managed whether or not the service runs."""

import fcntl
import hashlib
import json
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path

from probewise.metrology.diagnostics import suggestion

FORMAT = 1
CLIENT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


class Role(StrEnum):
    SUBMIT = "submit"
    READ_ALL = "read-all"
    ADMIN = "admin"


class KeyFileError(Exception):
    """The key file is there but cannot be used. The gateway then lets nobody in."""


@dataclass(frozen=True)
class Key:
    """What is kept of a key. `id` is the public part of its text, by which it is listed and revoked."""

    id: str
    client: str
    role: Role
    sha256: str
    created: str
    revoked: str | None = None


def _digest(text: str) -> str:
    # A key holds 256 random bits, so a slow password hash would add nothing.
    return hashlib.sha256(text.encode()).hexdigest()


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class KeyFile:
    """The keys of a data folder. A change by another process shows at the next call."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / "keys.json"
        self._cache: tuple[object, dict[str, Key]] = (None, {})

    def keys(self) -> list[Key]:
        """Every key ever made, revoked ones too, oldest first."""
        return list(self._current().values())

    def is_empty(self) -> bool:
        return not self._current()

    def find(self, text: str) -> Key | None:
        """The key that has this text, unless it is revoked."""
        key = self._current().get(_digest(text))
        return None if key is None or key.revoked else key

    def add(self, client: str, role: Role) -> tuple[Key, str]:
        """Make a key. Its text is returned here and kept nowhere."""
        if not CLIENT_NAME.fullmatch(client):
            raise ValueError(
                f"{client!r} cannot name a client. Use up to 64 letters, digits, '.', '_' and '-', "
                "starting with a letter or digit."
            )
        key_id = secrets.token_hex(4)
        text = f"pw_{key_id}_{secrets.token_urlsafe(32)}"
        key = Key(key_id, client, role, _digest(text), _now())
        with self._editing() as keys:
            keys.append(key)
        return key, text

    def revoke(self, name: str) -> list[Key]:
        """Revoke the key with this id, or every key of the client with this name."""
        with self._editing() as keys:
            found = [place for place, key in enumerate(keys) if name in (key.id, key.client)]
            if not found:
                known = sorted({word for key in keys for word in (key.id, key.client)})
                raise ValueError(f"No key has the id or client name {name!r}.{suggestion(name, known)}")
            for place in found:
                keys[place] = replace(keys[place], revoked=keys[place].revoked or _now())
            return [keys[place] for place in found]

    def _current(self) -> dict[str, Key]:
        try:
            status = self.path.stat()
            version = (status.st_ino, status.st_mtime_ns, status.st_size)
            cache = self._cache
            if version != cache[0]:
                cache = self._cache = (version, {key.sha256: key for key in self._read()})
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise KeyFileError(f"The key file {self.path} cannot be read: {error}") from error
        return cache[1]

    def _read(self) -> list[Key]:
        stored = json.loads(self.path.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']!r}, and this version reads format {FORMAT}")
        return [Key(**{**entry, "role": Role(entry["role"])}) for entry in stored["keys"]]

    @contextmanager
    def _editing(self) -> Iterator[list[Key]]:
        folder = self.path.parent
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The folder is locked, since the file itself is replaced.
        lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
            keys = self.keys()
            yield keys
            with tempfile.NamedTemporaryFile("w", dir=folder, prefix=".keys-", delete=False) as file:
                json.dump({"format": FORMAT, "keys": [asdict(key) for key in keys]}, file, indent=2)
                file.flush()
                os.fsync(file.fileno())
            if os.geteuid() == 0:
                # Under sudo, the file must stay readable by the user whose service it is.
                owner = (self.path if self.path.exists() else folder).stat()
                os.chown(file.name, owner.st_uid, owner.st_gid)
            os.replace(file.name, self.path)
            os.fsync(lock)
        finally:
            os.close(lock)
