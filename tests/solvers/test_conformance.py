import pytest

from fcrp_plugins import Aco, AcoD, AcoP, Brkga, Greedy, Lns, Mip, RipUpReroute, generate
from fcrp_plugins.testing import SolverContract


class TestGreedy(SolverContract):
    solver, uses_randomness = Greedy(), False


class TestAcoD(SolverContract):
    solver = AcoD()


class TestAcoDAtTheEdges(SolverContract):
    solver = AcoD(global_weight=0, alpha=2, beta=0.5, rip_ratio=1, exploration_threshold=1)


class TestAcoP(SolverContract):
    solver = AcoP()


class TestAco(SolverContract):
    solver = Aco()


class TestRr(SolverContract):
    solver = RipUpReroute()


class TestLns(SolverContract):
    solver = Lns()


class TestBrkga(SolverContract):
    solver, iterations = Brkga(), 3


class TestMip(SolverContract):
    solver, iterations, uses_randomness = Mip(warm_start=False), 3, False

    @pytest.fixture
    def instance(self):
        return generate(stations=6, commodities=10, seed=1)


@pytest.mark.slow
class TestThePapersRouter(SolverContract):
    solver = RipUpReroute(paper_router=True, ruin="AtRandom")
