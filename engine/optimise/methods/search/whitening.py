"""Each RRH's channels, as it hears them above the interference at its own antennas."""

from collections.abc import Iterator

import numpy as np

from engine.common.arrays import Complexes, Floats
from engine.optimise.beamforming.network import Network

# A few RRHs at a time stay in the processor's cache.
_COEFFICIENTS_AT_ONCE = 32_768


def whitened_channels(
    network: Network, dual: Floats, cap_price: Floats | float
) -> Iterator[tuple[slice, Complexes]]:
    """R_nn^(−1/2) h_kn, (RRHs, L, K), a few RRHs at a time. R_nn is the covariance at RRH n."""
    shape = len(network.cap_w), network.antennas, -1
    loading = network.power.amplifier_weight + cap_price + network.error @ dual
    real, imag = network.real.reshape(shape), network.imag.reshape(shape)
    step = max(_COEFFICIENTS_AT_ONCE // real[0].size, 1)
    for rrhs in (slice(start, start + step) for start in range(0, len(real), step)):
        channels = real[rrhs] + 1j * imag[rrhs]
        values, vectors = np.linalg.eigh((channels * dual) @ channels.conj().transpose(0, 2, 1))
        scale = np.sqrt(np.maximum(values, 0.0) + loading[rrhs, None])
        yield rrhs, (vectors.conj().transpose(0, 2, 1) @ channels) / scale[:, :, None]
