"""A synthetic problem whose best settings are known. Tests name it in their files, as users name theirs."""

import math
import time
from abc import abstractmethod
from typing import Annotated, Literal

from fcrp_plugins import Found, InputError, Part, Problem, Solver, Tune, Verdict
from fcrp_plugins.core import clock


class Bowl(Problem):
    """An instance is named by its size. A solution is its own cost per unit of size."""

    def __init__(self, name):
        self.name, self.size = name, float(name)

    @classmethod
    def load(cls, source, variant=None, folder=None):
        return cls(source)

    @property
    def digest(self):
        return self.name

    @property
    def features(self):
        return {"size": self.size}

    def check(self, solution):
        return Verdict(self.size * solution)

    def found(self, solution):
        return Found(solution, self.size * solution)


class Guess(Solver):
    """The best x is 0.7, y does not matter, and x below 0.1 crashes."""

    x: Annotated[float, Tune(0, 1)] = 0.2
    y: Annotated[int, Tune(1, 9)] = 1
    fault: str = ""
    count: str = "guesses"

    def search(self, problem, run):
        run.count(self.count, 1)
        if self.fault == "refuse":
            raise InputError("too large")
        assert self.x >= 0.1 and self.fault != "raise"
        if self.fault != "nothing":
            yield problem.found(1 + (self.x - 0.7) ** 2)


class Sized(Solver):
    """The best share is 0.8 at size 10 and 0.2 at size 1000, and the best level is 0.3 at every size."""

    share: Annotated[float, Tune(0.05, 1)] = 0.8
    level: Annotated[float, Tune(0, 1)] = 0.6
    idle: Annotated[int, Tune(1, 500, log=True)] = 100
    noise: float = 0.0

    def search(self, problem, run):
        best = 0.8 * (problem.size / 10) ** math.log(0.25, 100)
        excess = 0.1 * math.log(self.share / best) ** 2 + 0.3 * (self.level - 0.3) ** 2
        yield problem.found(1 + excess + self.noise * run.rng.normal())


class Lopsided(Solver):
    """Bold is best on average, but dearer on small instances."""

    style: Literal["plain", "bold", "mild"] = "plain"

    def search(self, problem, run):
        yield problem.found({"plain": 1, "mild": 0.99, "bold": 1.02 if problem.size < 100 else 0.5}[self.style])


class Capped(Solver):
    """No cap is best."""

    most: Literal[3, None] = 3
    rounds: int | None = 5
    word: str | None = "stop"

    def search(self, problem, run):
        yield problem.found(1 + sum(cap is not None for cap in (self.most, self.rounds, self.word)))


class Step(Part):
    @abstractmethod
    def extra(self): ...


class Harmful(Step):
    def extra(self):
        return 0.1


class Helpful(Step):
    amount: Annotated[float, Tune(0, 1)] = 0.1

    def extra(self):
        return 0.2 * (self.amount - 0.6) ** 2 - 0.2


class Mild(Step):
    def extra(self):
        return -0.05


class Designed(Solver):
    """The best steps are Helpful(amount=0.6) and Mild, and the best last one is Helpful(amount=0.6)."""

    steps: tuple[Step, ...] = (Harmful(),)
    last: Step | None = None

    def search(self, problem, run):
        for step in self.steps:
            run.record_part(step.name, calls=1, work=1)
        yield problem.found(1 + sum(step.extra() for step in (*self.steps, self.last) if step))


class Patient(Solver):
    """Thorough is cheaper, but its iterations take long."""

    effort: Literal["quick", "thorough"] = "quick"

    def search(self, problem, run):
        time.sleep(0.05 * (self.effort == "thorough"))
        yield problem.found(1 if self.effort == "thorough" else 2)


class Compiling(Solver):
    """It spends some seconds as if compiling, and then some in silence."""

    compiling: float = 0.0
    silent: float = 0.0

    def search(self, problem, run):
        with clock.stopped():
            time.sleep(self.compiling)
        time.sleep(self.silent)
        yield problem.found(1)
