"""The `inspection` job: points from a CMM."""

from typing import Any

from marshmallow import ValidationError, fields

from probewise.contracts import limits
from probewise.contracts.common import CommonSchema
from probewise.contracts.fields import Named
from probewise.contracts.inspection_characteristics import CharacteristicSchema, to_characteristics
from probewise.contracts.inspection_equipment import EquipmentSchema, TemperatureSchema, to_equipment
from probewise.contracts.inspection_equipment import MachineProfileSchema as MachineProfileSchema
from probewise.contracts.inspection_features import FeatureSchema, to_features
from probewise.contracts.inspection_machine import MachineSchema, PlacementSchema
from probewise.contracts.inspection_profile import apply_profile as apply_profile
from probewise.metrology.diagnostics import InputError, quote
from probewise.metrology.inspection.task import Inspection


class _Machine(fields.Nested):
    """The gateway puts a stored profile in place of its name before the job is read."""

    def _deserialize(self, value: Any, attr: Any, data: Any, partial: Any = None, **kwargs: Any) -> Any:
        if isinstance(value, str):
            raise ValidationError(
                f"{quote(value)} names a stored profile, which only the service has. Submit the job to it, "
                "or state the machine in the job."
            )
        return super()._deserialize(value, attr, data, partial, **kwargs)


class InspectionSchema(CommonSchema, EquipmentSchema):
    machine = _Machine(MachineSchema, metadata={"description": "Or the name of a stored profile"})
    placement = fields.Nested(PlacementSchema)
    temperature = fields.Nested(TemperatureSchema)
    features = Named(FeatureSchema, limits.MAX_FEATURES, required=True)
    characteristics = Named(CharacteristicSchema, limits.MAX_CHARACTERISTICS)


def load_inspection(data: dict[str, Any]) -> Inspection:
    if not data["features"]:
        raise InputError(("features",), "An inspection needs at least one feature.")
    equipment = to_equipment(data)
    features = to_features(data["features"], equipment)
    characteristics, sequence = to_characteristics(data.get("characteristics", {}), features, equipment.unit)
    return Inspection(equipment, features, characteristics, tuple(data["features"]), sequence)
