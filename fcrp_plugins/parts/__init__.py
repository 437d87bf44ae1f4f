"""The strategy objects that solvers are made of, their base classes, and the two ways to run them.

A move takes some commodities out of a plan and routes them again. A `RuinOperator` decides what is taken out, an
`Order` who is routed first, a `Repair` how one is routed, and an `Acceptance` whether the move stays. Where there are
several of a kind, a `Selection` decides which acts. `MoveLoop` repeats such moves in compiled code, and `Steps`
makes them one step at a time in a loop of your own.
"""

from fcrp_plugins.parts.accept import Always, Annealing, LateAcceptance, OnlyBetter, RecordToRecord
from fcrp_plugins.parts.ants import PheromoneWeighted, Roulette
from fcrp_plugins.parts.carriers import ByCommodity, ByDestination, ByRelation, Carrier
from fcrp_plugins.parts.junctions import Gather, Regroup
from fcrp_plugins.parts.limit_prices import LimitPrices
from fcrp_plugins.parts.local_search import LocalSearch
from fcrp_plugins.parts.order import BySize, LargestFirst, LittleSlack, PastFailures, RandomOrder, Regret, ShortHaul
from fcrp_plugins.parts.paper_router import with_paper_router
from fcrp_plugins.parts.pheromone_updates import Iteration, LocalAndGlobal, MaxMin, PheromoneUpdate
from fcrp_plugins.parts.pheromones import Pheromones
from fcrp_plugins.parts.repair import Cheapest, Discounted, Evicting, Together
from fcrp_plugins.parts.rip_scores import (
    AtRandom,
    Detour,
    FirstInFirstOut,
    Imbalance,
    PoorlyFilled,
    RipByScore,
    SameRegion,
    SameYards,
    Situation,
)
from fcrp_plugins.parts.ruin import CloseSeveral, CloseTrain, MakeRoom, Neighbours, Redirect, Shortcut, SingleCommodity
from fcrp_plugins.parts.select import Adaptive, BySuccess, FixedShares
from fcrp_plugins.parts.structure import Relieve, ShiftHub, Subtree
from fcrp_plugins.parts.yards import SwapYard
from fcrp_plugins.search.advice import relaxation_slopes
from fcrp_plugins.search.compiled_parts import compiled
from fcrp_plugins.search.kinds import Acceptance, MovePart, Order, Repair, RuinOperator, Selection
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.move_loop import MoveLoop
from fcrp_plugins.search.steps import Steps
from fcrp_plugins.search.worker import Parts

__all__ = [
    "Acceptance",
    "Adaptive",
    "Always",
    "Annealing",
    "AtRandom",
    "ByCommodity",
    "ByDestination",
    "ByRelation",
    "BySize",
    "BySuccess",
    "Carrier",
    "Cheapest",
    "CloseSeveral",
    "CloseTrain",
    "Detour",
    "Discounted",
    "Evicting",
    "FirstInFirstOut",
    "FixedShares",
    "Gather",
    "Imbalance",
    "Iteration",
    "LargestFirst",
    "LateAcceptance",
    "LimitPrices",
    "LittleSlack",
    "LocalAndGlobal",
    "LocalSearch",
    "MakeRoom",
    "MaxMin",
    "Move",
    "MoveLoop",
    "MovePart",
    "Neighbours",
    "OnlyBetter",
    "Order",
    "Parts",
    "PastFailures",
    "PheromoneUpdate",
    "PheromoneWeighted",
    "Pheromones",
    "PoorlyFilled",
    "RandomOrder",
    "RecordToRecord",
    "Redirect",
    "Regret",
    "Regroup",
    "Relieve",
    "Repair",
    "RipByScore",
    "Roulette",
    "RuinOperator",
    "SameRegion",
    "SameYards",
    "Selection",
    "ShiftHub",
    "ShortHaul",
    "Shortcut",
    "SingleCommodity",
    "Situation",
    "Steps",
    "Subtree",
    "SwapYard",
    "Together",
    "compiled",
    "relaxation_slopes",
    "with_paper_router",
]
