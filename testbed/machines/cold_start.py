"""Whether a cart-pole is caught by a law that starts cold, as the pole is let go."""

import copy

import numpy as np


def is_caught(machine, new_law, angle):
    """Tell whether the laws of ``new_law()`` catch a pole let go at this angle, on both sides."""
    leaning = copy.copy(machine)
    for side in (1, -1):
        leaning.lean = side * angle * (np.array(machine.outputs) == "angle")
        if leaning.trial(new_law(), "holding").fell:
            return False
    return True
