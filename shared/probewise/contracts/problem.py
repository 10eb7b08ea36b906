"""Problems, as RFC 9457 describes them, with a JSON Pointer to each field at fault."""

from collections.abc import Iterable
from http import HTTPStatus
from typing import Any, Self

from probewise.metrology.diagnostics import InputError, JobPath


def pointer(path: JobPath) -> str:
    """The JSON Pointer (RFC 6901) of a path into the job."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


class Problem(Exception):
    """Why a request or a job gave no result. `errors` holds (pointer, detail) pairs."""

    def __init__(
        self,
        status: int = 422,
        title: str | None = None,
        errors: Iterable[tuple[str, str]] = (),
        detail: str | None = None,
    ) -> None:
        self.status = status
        self.title = title or ("The job is not valid" if status == 422 else HTTPStatus(status).phrase)
        self.errors = [(place, text) for place, text in errors]
        lines = (f"{place}: {text}" if place else text for place, text in self.errors)
        self.detail = detail or " ".join(lines) or self.title
        super().__init__(self.status, self.title, self.errors, self.detail)

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def from_input_error(cls, error: InputError) -> Self:
        return cls(errors=[(pointer(error.path), error.detail)])

    @classmethod
    def from_dict(cls, body: dict[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        errors = [(entry["pointer"], entry["detail"]) for entry in body.get("errors", ())]
        return cls(body.get("status", 422), body.get("title"), errors, body.get("detail"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "about:blank",
            "title": self.title,
            "status": self.status,
            "detail": self.detail,
            "errors": [{"pointer": place, "detail": text} for place, text in self.errors],
        }
