"""Telling a reflection over a lane from a lamp that is brighter there."""

import numpy as np
from scipy.ndimage import median_filter

from eluto_shared._arrays import Array

_SMOOTH_SHARE = 1 / 12
# Bands pass in some frames, so the bare wet plate is among the lighter ones.
_BARE_QUANTILE = 0.35
# In absorbance: a smaller change on wetting can't be compared between strips.
_LEAST_WETTING = 0.02
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.9


def glare_share(lane: Array, usual: Array, wet: Array, dry: Array) -> Array:
    """[point], from the absorbances [time, point] of the lane and of the usual blank.

    Both make the dry lane lighter than the rest of the plate. But glare has never been in the
    layer, so it also dilutes the change on wetting, as it does every band.
    """
    known = np.asarray(wet.any(0) & dry.any(0))
    if not known.any():
        return np.zeros(len(known))

    def level(values: Array, when: Array, quantile: float) -> Array:
        ordered = np.sort(np.where(when, values, np.inf)[:, known], axis=0)
        ranks = (quantile * when[:, known].sum(0)).astype(int)
        found = np.take_along_axis(ordered, ranks[None], axis=0)[0]
        return np.asarray(median_filter(found, int(_SMOOTH_SHARE * len(known)) | 1))

    when_dry, when_wet = level(lane - usual, dry, 0.5), level(lane - usual, wet, _BARE_QUANTILE)
    wetting = float(np.median(level(usual, wet, 0.5) - level(usual, dry, 0.5)))
    lighter = (1 - 10**when_dry).clip(0, _MOST_SHARE)
    if abs(wetting) < _LEAST_WETTING or lighter.max() < _LEAST_SHARE:
        return np.zeros(len(known))
    patch = lighter > lighter.max() / 2
    # Where bands crowd, the bare wet plate is never seen, so the rest of the patch speaks for it.
    diluted = (when_dry - when_wet)[patch] / wetting
    share = lighter * np.quantile(diluted / lighter[patch], 0.75).clip(0, 1)
    return np.asarray(np.interp(np.arange(len(known)), np.flatnonzero(known), share))
