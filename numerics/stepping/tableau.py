"""The coefficients of Dormand and Prince's method of order 8 for the kernels. They are scipy's."""

import numpy as np
from scipy.integrate import DOP853

# Rows 1 to 11 are the stages, row 12 is the step itself, and rows 13 to 15 serve interpolation.
WEIGHTS = np.zeros((16, 16))
WEIGHTS[:12, :12], WEIGHTS[12, :12], WEIGHTS[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
NODES = np.concatenate([DOP853.C, [1.0], DOP853.C_EXTRA])
ERROR_3, ERROR_5, DENSE = (np.ascontiguousarray(table) for table in (DOP853.E3, DOP853.E5, DOP853.D))
