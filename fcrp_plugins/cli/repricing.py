"""What the commands say of a plan that keeps every rule, but states another cost than it has."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from fcrp_plugins.model.wording import difference, money

if TYPE_CHECKING:
    from fcrp_plugins.model.checker import Audit
    from fcrp_plugins.model.plan import Plan


def say_if_repriced(plan: Plan, audit: Audit, say: Callable[[str], None]) -> None:
    if plan.objective is not None and any(violation.rule == "objective" for violation in audit.violations):
        say(
            f"The plan breaks no rule, but its file states a cost of {money(plan.objective)}, and it now costs "
            f"{money(audit.objective)} ({difference(plan.objective, audit.objective)}). "
            "The prices or the demand have changed since it was made, or its routes were edited."
        )
