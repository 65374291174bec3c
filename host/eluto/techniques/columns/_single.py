"""What a plain detector would have shown of the same run."""

import numpy as np

from eluto.peaks._maxima import maxima
from eluto_shared._arrays import Array

_LEAST_VALLEY = 0.1
_LEAST_HEIGHT = 1e-3


def count_maxima(bands: Array) -> int:
    """Of the fitted bands' sum: the maxima with a valley of a tenth of their height beside them."""
    padded = np.pad(bands, 1)
    least = max(_LEAST_HEIGHT * padded.max(), 1e-12)
    tall = (each for each in maxima(padded, _LEAST_VALLEY * least) if padded[each.top] >= least)
    return sum(bool(each.prominence > _LEAST_VALLEY * padded[each.top]) for each in tall)
