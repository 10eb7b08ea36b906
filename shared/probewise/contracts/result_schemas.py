"""The result of a job, described for OpenAPI."""

from typing import Any

from marshmallow import INCLUDE, Schema, fields, validate

from probewise.contracts.campaign_schemas import JointSchema, MonteCarloResultSchema, SolutionSchema


def _figure(description: str, **options: Any) -> fields.Float:
    return fields.Float(metadata={"description": description}, **options)


def _pair(description: str, **options: Any) -> fields.List[Any]:
    return fields.List(fields.Float(allow_none=True), metadata={"description": description}, **options)


class OpenSchema(Schema):
    """May have more fields, by the kind of job and in later versions."""

    class Meta:
        unknown = INCLUDE


class BudgetRowSchema(OpenSchema):
    source = fields.String(required=True)
    u = _figure("Of the source, in its unit", required=True, allow_none=True)
    unit = fields.String(required=True)
    distribution = fields.String(required=True, allow_none=True)
    dof = _figure("null for infinite", required=True, allow_none=True)
    sensitivity = _figure("null for a source with several dimensions", required=True, allow_none=True)
    contribution = _figure("In the result's unit; never negative", required=True)
    share = _figure("Of the variance. The shares sum to 1", required=True)


class ConformitySchema(OpenSchema):
    decision = fields.String(
        required=True, validate=validate.OneOf(["conforms", "does_not_conform", "undecided"])
    )
    probability = _figure("That this part conforms", required=True)
    rule = fields.String(required=True)
    acceptance = _pair("The values that would conform; null if none would", required=True, allow_none=True)
    caveats = fields.List(fields.String(), required=True)
    specific_risk = _figure("That the decision on this part is wrong")
    consumer_risk = _figure("Of all parts of the process: those accepted that do not conform")
    producer_risk = _figure("Of all parts of the process: those not accepted that conform")
    risk_scope = fields.Dict(fields.String(), fields.String(), required=True)


class MeasurandSchema(OpenSchema):
    value = fields.Float(required=True)
    unit = fields.String(required=True)
    u = _figure("Combined standard uncertainty", required=True)
    dof = _figure("Effective degrees of freedom; null for infinite", required=True, allow_none=True)
    k = _figure("Coverage factor", required=True)
    probability = _figure("Coverage probability", required=True)
    bias = _figure("Sum of the sizes of known, uncorrected errors", required=True)
    expanded = _figure("U = k·u + bias", required=True)
    interval = _pair("Coverage interval", required=True)
    statement = fields.String(required=True)
    lower = fields.Float()
    upper = fields.Float()
    nominal = fields.Raw()
    guard_band = fields.Float()
    deviation = _figure("value − nominal")
    u_second_order = _figure("Of a budget: u with the second-order terms", allow_none=True)
    verification_error = _figure("Of a black box: measured − certified")
    systematic_error = _figure("Of a calibrated workpiece: the readings' mean − the certified value")
    budget = fields.List(fields.Nested(BudgetRowSchema), required=True)
    monte_carlo = fields.Nested(MonteCarloResultSchema)
    conformity = fields.Nested(ConformitySchema)


class CorrelationSchema(OpenSchema):
    names = fields.List(fields.String(), required=True)
    matrix = fields.List(_pair("null where a result is exact"), required=True)


class WarningSchema(OpenSchema):
    code = fields.String(required=True)
    message = fields.String(required=True)
    results = fields.List(fields.String(), metadata={"description": "Those concerned; default all"})


class DriftSchema(OpenSchema):
    detected = fields.Boolean(required=True)
    settles_after = fields.Integer(required=True, allow_none=True)


class SeriesCheckSchema(OpenSchema):
    count = fields.Integer(required=True)
    standard_deviation = fields.Float(required=True)
    single_expanded = _figure("U of one value, from the scatter of the series", required=True)
    mean_stated_expanded = _figure("Root mean square of the stated U", required=True)
    exceedances = fields.Integer(required=True)
    expected = _figure("The exceedances to expect", required=True)
    expected_range = _pair("95 % Poisson interval", required=True)
    verdict = fields.String(
        required=True, validate=validate.OneOf(["consistent", "understated", "overstated"])
    )
    drift = fields.Nested(DriftSchema, required=True)


class ProvenanceSchema(OpenSchema):
    version = fields.String(required=True)
    job_sha256 = fields.String(required=True)
    seed = fields.Integer(required=True, allow_none=True)


class SweepCaseSchema(OpenSchema):
    settings = fields.Dict(fields.String(), required=True)
    results = fields.Dict(fields.String(), fields.Nested(MeasurandSchema), required=True)
    warnings = fields.List(fields.Nested(WarningSchema), required=True)


class ResultSchema(OpenSchema):
    results = fields.Dict(fields.String(), fields.Nested(MeasurandSchema), required=True)
    correlation = fields.Nested(CorrelationSchema, required=True)
    features = fields.Dict(fields.String(), fields.Dict(), required=True)
    series = fields.Nested(SeriesCheckSchema)
    monte_carlo = fields.Nested(JointSchema)
    sweep = fields.List(fields.Nested(SweepCaseSchema))
    solve = fields.Nested(SolutionSchema)
    warnings = fields.List(fields.Nested(WarningSchema), required=True)
    provenance = fields.Nested(ProvenanceSchema, required=True)
