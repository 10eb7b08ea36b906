"""Names for the array types of the library."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
# Real, or complex while a derivative is taken by the complex step.
Numbers = NDArray[Any]
