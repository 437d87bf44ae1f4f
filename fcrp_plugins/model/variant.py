"""The paper's three sets of rules."""

from enum import StrEnum

from fcrp_plugins.core.errors import InputError


class Variant(StrEnum):
    A = "a"
    B = "b"
    C = "c"

    @classmethod
    def _missing_(cls, value: object) -> "Variant":
        if value in ("A", "B", "C"):
            return cls[str(value)]
        raise InputError(f"{value!r} is not a variant. Use a, b or c.")

    @property
    def single_track(self) -> bool:
        """At most one track per relation."""
        return self is Variant.A

    @property
    def operating_rules(self) -> bool:
        """Limits on trains, cars in transit, time and classifications; and balance."""
        return self is not Variant.A

    @property
    def uniqueness(self) -> bool:
        """All cars for one destination leave a station on the same relation."""
        return self is Variant.C
