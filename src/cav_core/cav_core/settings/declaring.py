"""How a setting is declared, and the types that several share."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictFloat, StrictInt, StrictStr, model_validator

MAX_DURATION = 86_400.0
Name = Annotated[str, Field(min_length=1, max_length=64)]
Topic = Annotated[str, Field(pattern=r"^/?[A-Za-z][A-Za-z0-9_]*(/[A-Za-z][A-Za-z0-9_]*)*$", max_length=128)]
Option = StrictBool | StrictInt | StrictFloat | StrictStr  # a plug-in's parameter
Weight = Annotated[float, Field(ge=0, le=1e6)]
Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Polygon = Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=3)]


def setting(
    default: Any, unit: str, meaning: str, low: float | None = None, high: float | None = None, **more: Any
) -> Any:
    """Declare a setting. ``...`` as the default makes it required. ``more`` is for pydantic's ``Field``."""
    extra: dict[str, Any] | None = {"unit": unit} if unit else None
    return Field(default, description=meaning, ge=low, le=high, json_schema_extra=extra, **more)


class Section(BaseModel):
    """A group of settings. It cannot be changed, and takes no unknown key."""

    # Before 2.10, pydantic would warn at every start of a setting whose name begins with "model_".
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, protected_namespaces=()
    )

    @model_validator(mode="before")
    @classmethod
    def _read(cls, values: Any, info: Any) -> Any:
        """The context of a validation, if it has one, is a function that reads a user's text for a field."""
        if info.context is None or not isinstance(values, dict):
            return values
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        return {name: info.context(value, fields[name]) if name in fields else value for name, value in values.items()}
