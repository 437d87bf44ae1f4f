"""Our search space in the user's own Optuna loop."""

from collections.abc import Mapping, Sequence
from typing import Any

import optuna

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.part import Part
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.tuning.design import Design
from fcrp_plugins.experiments.tuning.space import Space
from fcrp_plugins.experiments.tuning.subject import defaults_of, parts_in


def suggest(
    trial: optuna.trial.BaseTrial,
    solver: str | Solver | type[Solver],
    *,
    space: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    parts: Sequence[str | type[Part]] = (),
    only_named: bool = False,
) -> Solver:
    """A solver with the settings that an Optuna trial chooses, among all that `tune` would.

        def objective(trial):
            return solve(problem, suggest(trial, Lns()), work_limit=0.1, track=False).objective

    The trial's parameters are named as in a study's `[space]`, and a part's are asked for only where it is used. What
    is not tuned keeps its value in `solver`. The keywords narrow the space as the keys of a study do.

    If the solver refuses the combination, this raises `optuna.TrialPruned`, so that `optimize` goes on.
    `suggest(study.best_trial, solver)` gives the winner.
    """
    if not isinstance(trial, optuna.trial.BaseTrial):
        raise InputError(f"A {type(trial).__name__} is no Optuna trial. Write suggest(trial, solver).")
    whole = Space(Design(defaults_of(solver), space or {}, fixed or {}, parts_in(parts), only_named))
    point = whole.suggest(trial)
    try:
        return whole.solver(point)
    except InputError as error:
        raise optuna.TrialPruned(str(error)) from error
