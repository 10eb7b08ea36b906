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
    u_uncorrelated = _figure("What u would be if no error were shared", allow_none=True)
    correlation_ratio = _figure("u over u_uncorrelated", allow_none=True)
    verification_error = _figure("Of a black box: measured − certified")
    systematic_error = _figure("Of a calibrated workpiece: the readings' mean − the certified value")
    association_bias = _figure("The signed part of bias that noise gives a zone fit")
    noise_floor = _figure("Of a geometric tolerance: the mean reading of a perfect feature")
    bonus = _figure("What a material requirement adds to upper")
    u_bonus = _figure("Standard uncertainty of the bonus")
    upper_with_bonus = _figure("The limit that the decision used")
    datum_shift = fields.Dict(fields.String(), fields.Float(), metadata={"description": "Clearance by datum"})
    frame = fields.Dict(metadata={"description": "Origin and axes of the datums, in the points' coordinates"})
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


class FormTermSchema(OpenSchema):
    order = fields.Integer(metadata={"description": "Waves in a revolution"})
    degree = fields.Integer(metadata={"description": "Of the polynomial along the axis, line or plane"})
    wavelength = _figure("Along a line")
    amplitude = _figure("Half of its height from peak to valley", required=True)


class ProfilePointsSchema(OpenSchema):
    at = _pair("At most 400 places: the highest and the lowest point of each stretch", required=True)
    residual = _pair("Distances from the least-squares feature", required=True)


class ProfileSchema(OpenSchema):
    closed = fields.Boolean(required=True)
    along = fields.String(required=True, validate=validate.OneOf(["angle", "position"]))
    at = _pair("At most 361 places: angles in degrees, or lengths from the line's point", required=True)
    mean = _pair("The mean profile, from the least-squares feature", required=True)
    band = _pair("Its expanded uncertainty from the scatter", required=True)
    points = fields.Nested(ProfilePointsSchema)


class EllipseSchema(OpenSchema):
    semi_axes = _pair("Major and minor", required=True)
    angle = _figure("Of the major axis, in degrees", required=True)
    direction = _pair("Of the major axis", required=True)
    probability = _figure("That the ellipse holds the centre", required=True)


class MatingSizeSchema(OpenSchema):
    diameter = fields.Float(required=True)
    u = fields.Float(required=True)
    expanded = fields.Float(required=True)


class MatingSchema(OpenSchema):
    inscribed = fields.Nested(MatingSizeSchema, required=True)
    circumscribed = fields.Nested(MatingSizeSchema, required=True)


class FeatureResultSchema(OpenSchema):
    type = fields.String(required=True)
    count = fields.Integer(required=True)
    scatter = _figure("s of a point; null for a constructed feature", required=True, allow_none=True)
    dof = _figure("Of the scatter; null where it is stated", required=True, allow_none=True)
    harmonics = fields.List(fields.Integer(), required=True, metadata={"description": "Orders separated"})
    parameters = fields.Dict(fields.String(), required=True)
    u = fields.Dict(fields.String(), required=True)
    bias = fields.Dict(fields.String())
    fit = fields.String()
    arc = _figure("The angle probed, in degrees")
    cutoff = _figure("The filter's wavelength")
    correlated_points = _figure("So many neighbouring points are worth one independent point")
    form_terms = fields.List(fields.Nested(FormTermSchema))
    profile = fields.Nested(ProfileSchema)
    center_ellipse = fields.Nested(EllipseSchema)
    mating = fields.Nested(MatingSchema)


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
    features = fields.Dict(fields.String(), fields.Nested(FeatureResultSchema), required=True)
    series = fields.Nested(SeriesCheckSchema)
    monte_carlo = fields.Nested(JointSchema)
    sweep = fields.List(fields.Nested(SweepCaseSchema))
    solve = fields.Nested(SolutionSchema)
    warnings = fields.List(fields.Nested(WarningSchema), required=True)
    provenance = fields.Nested(ProvenanceSchema, required=True)
