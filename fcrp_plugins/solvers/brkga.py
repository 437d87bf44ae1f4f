"""pymoo's biased random-key genetic algorithm, on the compiled decoder."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.problem import Found
from fcrp_plugins.core.run import Run
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.problem.fcrp import Fcrp

# pymoo makes a generation in one step that no time limit can cut short. At these sizes it takes a few seconds.
MOST_KEYS = 30_000_000
MOST_INDIVIDUALS = 20_000


class Brkga(Solver):
    """pymoo's BRKGA: it evolves the order of routing, and each commodity's readiness to open trains."""

    elites: Annotated[int, Field(ge=1), Tune(3, 40, log=True)] = 10
    """The best key vectors, which pass on unchanged."""
    offspring: Annotated[int, Field(ge=1), Tune(10, 150, log=True)] = 35
    """Children of an elite and another parent, per generation."""
    mutants: Annotated[int, Field(ge=1), Tune(1, 30, log=True)] = 5
    """Random newcomers per generation."""
    bias: Annotated[float, Field(ge=0.5, le=1), Tune(0.5, 0.95)] = 0.7
    """The chance that a child takes a key from its elite parent."""

    def search(self, problem: Fcrp, run: Run) -> Iterator[Found]:
        from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
        from pymoo.core.termination import NoTermination

        from fcrp_plugins.bridge.duplicates import EqualKeys
        from fcrp_plugins.bridge.random_keys import RandomKeyProblem

        keys = RandomKeyProblem(problem, run)
        algorithm = BRKGA(n_elites=self.elites, n_offsprings=self.offspring, n_mutants=self.mutants, bias=self.bias)
        # BRKGA's own argument of this name does not reach these two.
        algorithm.initialization.eliminate_duplicates = algorithm.mating.eliminate_duplicates = EqualKeys(run)
        algorithm.setup(keys, termination=NoTermination(), seed=int(run.rng.integers(2**31)))
        while True:
            algorithm.next()
            assert keys.best
            yield keys.best

    def prepare(self, problem: Fcrp) -> None:
        import pymoo.algorithms.soo.nonconvex.brkga  # noqa: F401 - slow, and not part of the search

        from fcrp_plugins.bridge.random_keys import RandomKeyProblem

        keys = RandomKeyProblem(problem)
        population, most = self.elites + self.offspring + self.mutants, MOST_KEYS // keys.n_var
        if population > min(most, MOST_INDIVIDUALS):
            raise InputError(
                f"A population of {population:,} is too large for {problem.name}. "
                f"Keep elites, offspring and mutants to {min(most, MOST_INDIVIDUALS):,} together."
            )
        keys.decode(np.zeros(keys.n_var))
