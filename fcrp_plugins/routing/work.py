"""Work: a count of elementary steps that stands in for the clock, so that a limit on it is repeatable.

Looking at one relation counts 1. The other weights are rough multiples of the time that this takes.
"""

SEARCH_WORK = 8  # to set up one search for a route
STEP_WORK = 4  # to take one entry from the router's queue
LABEL_WORK = 4  # to make one label
CHANGE_WORK = 12  # to take one commodity off its route and put it on another
MOVE_WORK = 20  # to choose the parts of one move, and to judge it
PYTHON_WORK = 300  # for one call between Python and compiled code, with the Python around it
ITERATION_WORK = 2500  # for the Python in one iteration over `Steps`: the solver's loop and the run's
ITERATION_WORK_PER_COMMODITY = 3  # for the lists that it makes, and the copy and check of a better plan

WORK_PER_SECOND = 40_000_000  # about what one core gets through; a run's unit of work is this many steps
WORK_PER_CALL = 600_000  # some 15 ms, after which Python may look at the clock and at Ctrl-C
