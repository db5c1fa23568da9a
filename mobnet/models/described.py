"""A repr for model dataclasses that shows only what the user set."""

import dataclasses
from typing import Any, cast

from mobnet._support.checks import shown


class Described:
    """Mixed into a dataclass, leaves the fields that have their default out of its repr."""

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(cast(Any, self)), key=lambda field: bool(field.kw_only))
        settings = []
        for field in fields:
            value = getattr(self, field.name)
            if not (isinstance(value, int | float | str | tuple | None) and value == field.default):
                settings.append(f"{field.name}={shown(value)}")
        return f"{type(self).__name__}({', '.join(settings)})"
