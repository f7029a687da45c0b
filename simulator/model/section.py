"""The base of every group of settings."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator
from pydantic_core import PydanticCustomError


class Section(BaseModel):
    """A checked, frozen part of a file. Each attribute's docstring describes its key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_values_as_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        if _holds_bool(value) and _is_numeric(cls, info.field_name):
            raise PydanticCustomError("float_type", "Input should be a number")
        return value


def parts_of(annotation: Any) -> Iterator[Any]:
    """An annotation and everything nested in it, short of other models' fields."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from parts_of(argument)


def _holds_bool(value: Any) -> bool:
    return any(map(_holds_bool, value)) if isinstance(value, list | tuple) else isinstance(value, bool)


@cache
def _is_numeric(model: type[BaseModel], name: str) -> bool:
    parts = list(parts_of(model.model_fields[name].annotation))
    return (int in parts or float in parts) and bool not in parts
