"""Kinds of parameter that several parts have."""

from typing import Annotated

from pydantic import Field

from fcrp_plugins.core.settings import Tune

Chance = Annotated[float, Field(ge=0, le=1), Tune(0, 1)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
