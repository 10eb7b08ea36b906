"""`imported`: what the reader of a file has to say, carried in the job so that it reaches the result."""

from collections.abc import Mapping
from typing import Any

from marshmallow import Schema, fields, validate


class ImportWarningSchema(Schema):
    code = fields.String(required=True, validate=validate.Regexp(r"[a-z_]{1,40}\Z"))
    message = fields.String(required=True)
    results = fields.List(fields.String(), metadata={"description": "The results concerned. Default: all."})
    caveat = fields.Boolean(metadata={"description": "Whether it could change their decisions."})


class StatedValueSchema(Schema):
    result = fields.String(required=True)
    value = fields.Float(required=True, metadata={"description": "In the unit of the result."})
    within = fields.Float(required=True, metadata={"description": "A larger difference gets a warning."})
    id = fields.String(metadata={"description": "Of the measurement in the file."})


class ImportedSchema(Schema):
    warnings = fields.List(fields.Nested(ImportWarningSchema))
    stated = fields.List(fields.Nested(StatedValueSchema), metadata={"description": "The file's own values."})


def annotate(result: dict[str, Any], document: Mapping[str, Any]) -> None:
    """Add the reader's warnings to `result`, and one for each value that differs from the file's."""
    imported = ImportedSchema().load(document.get("imported") or {})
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
