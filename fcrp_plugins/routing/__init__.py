"""The compiled hot path: the working plan, its marginal costs and the router, behind `Draft`."""
