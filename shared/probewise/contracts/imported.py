"""`imported`: what the reader of a file has to say, carried in the job so that it reaches the result."""

from collections.abc import Mapping
from typing import Any

from marshmallow import validate

from probewise.contracts import limits
from probewise.contracts.fields import Flag, Listed, Number, StrictSchema, Text

_LONGEST_MESSAGE = 20_000


class ImportWarningSchema(StrictSchema):
    code = Text(required=True, validate=validate.Regexp(r"^[a-z_]{1,40}$"))
    message = Text(_LONGEST_MESSAGE, required=True)
    results = Listed(Text(), limits.MAX_NAMED, metadata={"description": "Those concerned. Default: all"})
    caveat = Flag(metadata={"description": "Whether it could change their decisions"})


class StatedValueSchema(StrictSchema):
    result = Text(required=True)
    value = Number(required=True, metadata={"description": "In the unit of the result"})
    within = Number(required=True, metadata={"description": "A larger difference gets a warning"})
    id = Text(metadata={"description": "Of the measurement in the file"})


class ImportedSchema(StrictSchema):
    warnings = Listed(ImportWarningSchema, limits.MAX_NAMED)
    stated = Listed(StatedValueSchema, limits.MAX_NAMED, metadata={"description": "The file's own values"})


def annotate(result: dict[str, Any], document: Mapping[str, Any]) -> None:
    """Add the reader's warnings to `result`, and one for each value that differs from the file's."""
    imported = document.get("imported", {})
    results = result["results"]
    warnings = list(imported.get("warnings", ()))
    for stated in imported.get("stated", ()):
        if (ours := results.get(name := stated["result"])) is None:
            continue
        ours["file_value"] = stated["value"]
        if abs(difference := ours["value"] - stated["value"]) > stated["within"]:
            message = (
                f"{name!r} is {ours['value']:.9g} {ours['unit']} from the points, but the file states "
                f"{stated['value']:.9g} (a difference of {difference:.2g}). "
                "The software that wrote it may have used other points or another method."
            )
            warnings.append(
                {"code": "differs_from_file", "message": message, "results": [name], "caveat": True}
            )
    for warning in warnings:
        result["warnings"].append(
            {key: warning[key] for key in ("code", "message", "results") if key in warning}
        )
        for name in warning.get("results", results) if warning.get("caveat") else ():
            conformity = results.get(name, {}).get("conformity")
            if conformity and warning["code"] not in conformity["caveats"]:
                conformity["caveats"] = [*conformity["caveats"], warning["code"]]
