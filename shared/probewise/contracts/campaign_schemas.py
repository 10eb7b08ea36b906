"""What Monte Carlo and a solve add to a result, described for OpenAPI."""

from marshmallow import Schema, fields

from probewise.contracts.fields import Figure


def _about(description: str) -> dict[str, str]:
    return {"description": description}


class FiguresSchema(Schema):
    mean = fields.Float(allow_none=True)
    u = fields.Float(allow_none=True)
    interval = fields.List(fields.Float(allow_none=True), metadata=_about("Probabilistically symmetric"))
    shortest_interval = fields.List(fields.Float(allow_none=True))


class ValidationSchema(Schema):
    tolerance = fields.Float(metadata=_about("Half a unit in the second digit of u"))
    differences = fields.List(fields.Float(), metadata=_about("Between the ends of the two intervals"))


class HistogramSchema(Schema):
    edges = fields.List(fields.Float(), metadata=_about("One more than there are counts"))
    counts = fields.List(fields.Integer())
    below = fields.Integer(metadata=_about("Trials below the first edge"))
    above = fields.Integer(metadata=_about("Trials above the last edge"))


class MonteCarloResultSchema(FiguresSchema):
    trials = fields.Integer()
    without_value = fields.Integer(metadata=_about("Trials that gave this result no value"))
    sampling = fields.String()
    probability = fields.Float()
    errors = fields.Nested(FiguresSchema, metadata=_about("The standard error of each figure"))
    validates_gum = fields.Boolean(metadata=_about("JCGM 101, 8.2, at two digits"))
    validation = fields.Nested(ValidationSchema)
    histogram = fields.Nested(HistogramSchema)
    decides_conformity = fields.Boolean(metadata=_about("Whether the decision rests on the trials"))


class CoverageFactorSchema(Schema):
    k = fields.Float()
    error = fields.Float()


class RegionSchema(Schema):
    probability = fields.Float()
    trials = fields.Integer()
    dimensions = fields.Integer()
    ellipsoid = fields.Nested(CoverageFactorSchema)
    box = fields.Nested(CoverageFactorSchema)


class JointSchema(Schema):
    names = fields.List(fields.String())
    mean = fields.List(fields.Float())
    covariance = fields.List(fields.List(fields.Float()))
    correlation = fields.List(fields.List(fields.Float(allow_none=True)))
    region = fields.Nested(RegionSchema, allow_none=True, metadata=_about("JCGM 102, 7.7"))


class SolutionSchema(Schema):
    setting = Figure(metadata=_about("The first that reaches the expanded uncertainty"))
    vary = fields.String()
    result = fields.String()
    step = fields.Float(metadata=_about("Between the settings tried; 0 for any"))
