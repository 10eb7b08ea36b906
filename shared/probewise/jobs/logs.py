"""Logs on standard error: one JSON object a line, or plain lines for a terminal.

Whatever a call passes as `extra`, such as `job_id`, becomes a field.
"""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

from probewise.jobs.settings import Settings

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class _Formatter(logging.Formatter):
    def __init__(self, service: str, as_json: bool) -> None:
        super().__init__()
        self._service = service
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {
            "time": time.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "service": self._service,
        }
        extra: dict[str, Any] = {name: value for name, value in vars(record).items() if name not in _STANDARD}
        trace = {"traceback": self.formatException(record.exc_info)} if record.exc_info else {}
        if self._as_json:
            entry = head | {"pid": record.process, "message": record.getMessage()} | extra | trace
            return json.dumps(entry, default=str)
        words = [*head.values(), record.getMessage(), *(f"{name}={value}" for name, value in extra.items())]
        # Escaped, so that a user's text can neither start a line nor drive the terminal.
        line = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in " ".join(words))
        return "\n".join([line, *trace.values()])


def configure_logging(settings: Settings, service: str) -> None:
    """Send all of this process's logs and warnings to standard error, under the name `service`."""
    as_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(service, as_json))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("probewise").setLevel(settings.log_level.upper())
    logging.captureWarnings(True)
