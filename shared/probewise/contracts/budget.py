"""The `budget` job: a model equation and its inputs."""

from typing import Any

from marshmallow import ValidationError, validate, validates_schema

from probewise.contracts import limits
from probewise.contracts.common import CommonSchema, SpecificationSchema, to_specification
from probewise.contracts.fields import (
    Choice,
    Figure,
    Listed,
    Named,
    Number,
    StrictSchema,
    Text,
    Whole,
    split_figure,
)
from probewise.contracts.quantity import QuantityField, RawQuantity, stated_unit, to_place, to_quantity
from probewise.metrology.diagnostics import InputError, Notice, quote, suggestion
from probewise.metrology.model.assembly import Assembled, assemble, check_unit
from probewise.metrology.model.equations import Budget, Output
from probewise.metrology.model.formula import MAX_LENGTH
from probewise.metrology.model.units import RELATIVE
from probewise.metrology.uncertainty.correlation import Relation, correlate
from probewise.metrology.uncertainty.quantity import Quantity


class OutputSchema(SpecificationSchema):
    unit = Text(limits.MAX_UNIT_LENGTH, metadata={"description": "Default: the one that the equation gives"})
    description = Text()


class UnknownSchema(StrictSchema):
    start = Figure(required=True, metadata={"description": "Where the search for the solution begins"})
    unit = Text(limits.MAX_UNIT_LENGTH)
    description = Text()


class RelationSchema(StrictSchema):
    between = Listed(Text(limits.MAX_NAME_LENGTH), limits.MAX_INPUTS, least=2, required=True)
    r = Number(
        validate=validate.Range(-1, 1, error="A correlation coefficient is from -1 to 1, not {input}.")
    )
    origin = Choice(["readings"], data_key="from")

    @validates_schema
    def _one_of_two(self, data: dict[str, Any], **_: Any) -> None:
        if ("r" in data) == ("origin" in data):
            raise ValidationError('Give either r or "from": "readings".')


class BudgetSchema(CommonSchema):
    """A model equation, propagated as JCGM 100 and JCGM 102 describe."""

    model = Listed(
        Text(MAX_LENGTH),
        limits.MAX_EQUATIONS,
        least=1,
        required=True,
        metadata={"description": "In any order"},
    )
    inputs = Named(QuantityField(), limits.MAX_INPUTS, required=True)
    outputs = Named(
        OutputSchema, limits.MAX_EQUATIONS, metadata={"description": "Default: every unknown and left side"}
    )
    unknowns = Named(UnknownSchema, limits.MAX_UNKNOWNS, metadata={"description": "Of implicit equations"})
    correlations = Listed(RelationSchema, limits.MAX_CORRELATIONS)
    order = Whole(
        validate=validate.OneOf([1, 2]), metadata={"description": "2 puts second-order terms into u"}
    )
    units = Choice(["check", "labels"], metadata={"description": "labels: neither check nor convert"})
    unit = Text(limits.MAX_UNIT_LENGTH, metadata={"description": "Does not apply: each input has its own"})


def load_budget(data: dict[str, Any]) -> Budget:
    """From what `BudgetSchema` loaded."""
    if (length := sum(map(len, data["model"]))) > limits.MAX_MODEL_LENGTH:
        raise InputError(
            ("model",), f"The model has {length} characters; the limit is {limits.MAX_MODEL_LENGTH}."
        )
    if data.get("outputs") == {}:
        raise InputError(("outputs",), "Name at least one output, or leave outputs out for all of them.")
    stated = data.get("outputs", {})
    targets = {name: output["unit"].strip() for name, output in stated.items() if "unit" in output}
    inputs = {
        name: to_quantity(raw, stated_unit(raw) or "", ("inputs", name))
        for name, raw in data["inputs"].items()
    }
    unknowns = {
        name: _unknown(name, raw, targets.get(name)) for name, raw in data.get("unknowns", {}).items()
    }
    check = data.get("units", "check") == "check"
    if check:
        for section, declared in (("inputs", inputs), ("unknowns", unknowns)):
            for name, quantity in declared.items():
                check_unit(quantity.unit, (section, name, "unit"))
        for name, unit in targets.items():
            check_unit(unit, ("outputs", name, "unit"))

    assembled = assemble(data["model"], inputs, unknowns, targets, check_units=check)
    outputs = {name: _output(name, stated.get(name, {}), assembled) for name in stated or assembled.units}
    relations = [Relation(tuple(entry["between"]), entry.get("r")) for entry in data.get("correlations", ())]
    correlation = correlate(relations, inputs, ("correlations",))
    notices = [
        *assembled.notices,
        *_check_use(inputs, assembled, relations),
        *_check_relative(data["inputs"], inputs),
    ]
    if "unit" in data and any(output.unit != data["unit"] for output in outputs.values()):
        message = "The job's unit does not apply to a budget. Give each input and output its own."
        notices.append(Notice("unit_ignored", message))
    return Budget(assembled.model, inputs, outputs, correlation, data.get("order", 1), tuple(notices))


def _unknown(name: str, raw: dict[str, Any], output_unit: str | None) -> Quantity:
    """The start value, in the unit that the unknown is solved for and reported in."""
    path = ("unknowns", name)
    own = raw["unit"].strip() if "unit" in raw else None
    if None not in (own, output_unit) and own != output_unit:
        raise InputError(
            (*path, "unit"), f"{name} has the unit {quote(output_unit)} as an output. Give it one unit."
        )
    unit = own or output_unit or stated_unit({"value": raw["start"]}) or ""
    return Quantity(to_place(raw["start"], unit, (*path, "start")), unit=unit)


def _output(name: str, raw: dict[str, Any], assembled: Assembled) -> Output:
    if name not in assembled.units:
        hint = suggestion(name, assembled.units)
        raise InputError(("outputs", name), f"No equation defines the output {quote(name)}.{hint}")
    unit = assembled.units[name]
    return Output(unit, to_specification(raw, unit, ("outputs", name)))


def _check_use(inputs: dict[str, Quantity], assembled: Assembled, relations: list[Relation]) -> list[Notice]:
    """An input outside the model is a term forgotten, unless it merely came along with a correlated set."""
    related = {name for relation in relations for name in relation.between}
    notices = []
    for name in inputs:
        if name not in assembled.used:
            message = (
                f"The input {name} is unused: it is in no equation, and adds nothing to the uncertainty."
            )
            if name not in related:
                raise InputError(("inputs", name), f"{message} Put it into the model, or remove it.")
            notices.append(Notice("unused_input", message, caveat=True))
    return notices


def _check_relative(stated: dict[str, RawQuantity], inputs: dict[str, Quantity]) -> list[Notice]:
    notices = []
    for name, raw in stated.items():
        spreads = (split_figure(raw[key]) for key in ("u", "expanded", "half_width") if key in raw)
        if inputs[name].u == 0 and any(number and unit in RELATIVE for number, unit in spreads):
            message = (
                f"The spread of {name} is relative to a value of 0, and so is 0. Give it as a plain number."
            )
            notices.append(Notice("relative_to_zero", message, caveat=True))
    return notices
