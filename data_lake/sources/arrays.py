"""Names for the kinds of array that the readers pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Wholes = NDArray[np.integer]
Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]
"""Positions in another array."""
Times = NDArray[np.datetime64]
