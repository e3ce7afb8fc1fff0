"""How one sector's residuals vary together, estimated by maximum likelihood.

Two places, h apart, have the covariance

    local · exp(−h / D) + radial · exp(−√((Δu / θ)² + (Δ ln r / ρ)²))

The first part is the shadow of what stands near a receiver. The second is the shadow of what stands
between it and the mast, which is long along the ray and narrow across it: u is the unit vector from
the mast, and r the distance. The median of n readings has a further variance of its own,
steady + single / n. The four variances add up to that of the residuals.
"""

from typing import NamedTuple

import numpy as np

from engine.common.arrays import Complexes, Floats, Integers

# Added to every distance from the mast, at whose foot a bearing means nothing.
_MAST_RADIUS_M = 30.0
# The likelihood is that of this many groups of points, each gathered about one of its members.
_GROUPS, _GROUP_SIZE = 96, 32
# Logarithms of the four variances' shares, and of D, θ and ρ. Few points leave them near these.
_PRIOR = np.log([0.4, 0.4, 0.1, 0.1, 60.0, 0.4, 1.0])
_PRIOR_SPREAD = 1.5


class Covariance(NamedTuple):
    """Variances are in dB²."""

    variance: float
    local: float
    radial: float
    steady: float
    single: float
    decorrelation_m: float
    decorrelation_rad: float
    decorrelation_log_distance: float

    def coordinates(self, offset_m: Complexes) -> np.ndarray:
        """(5, ...): of places about the mast, each in units of its decorrelation distance."""
        distance_m = np.abs(offset_m) + _MAST_RADIUS_M
        local = offset_m / self.decorrelation_m
        bearing = offset_m / (distance_m * self.decorrelation_rad)
        ring = np.log(distance_m) / self.decorrelation_log_distance
        return np.array([local.real, local.imag, bearing.real, bearing.imag, ring], np.float32)

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """(G, a, b), for G groups of a and of b places, given by their `coordinates`."""
        east, north, *polar = _squared_steps(first, second)
        local = self.local * np.exp(-np.sqrt(east + north))
        return local + self.radial * np.exp(-np.sqrt(sum(polar)))

    def with_variance(self, variance: float) -> "Covariance":
        scale = variance / self.variance
        return Covariance._make([*(scale * part for part in self[:5]), *self[5:]])

    def noise(self, readings: Integers) -> Floats:
        return self.steady + self.single / readings


def estimate_covariance(
    sector: Integers, offset_m: Complexes, readings: Integers, residual_db: Floats
) -> Covariance:
    """Each argument has an entry for each point, in the order of the sectors."""
    from scipy.optimize import minimize  # Only a calibration pays for this import.

    variance = max(float(np.mean(residual_db**2)), 0.01)
    members, present = _groups(sector, offset_m)
    together = present[:, :, None] & present[:, None, :]
    residual = np.where(present, residual_db[members], 0.0)[..., None]
    unit = Covariance(0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0).coordinates(offset_m[members])
    east, north, sine, cosine, rings = _squared_steps(unit, unit)
    apart_m, bearings = np.sqrt(east + north), sine + cosine
    mean_single = float(np.mean(1.0 / readings))
    single = present / (readings[members] * mean_single)
    diagonal = np.arange(_GROUP_SIZE)

    def variances(logarithms: Floats) -> Floats:
        weights = np.exp(logarithms[:4])
        return variance * weights / weights.sum()

    def cost_and_gradient(logarithms: Floats) -> tuple[float, Floats]:
        """−ln likelihood = ½ (ln |K| + rᵀK⁻¹r), whose derivative is ½ tr((K⁻¹ − ααᵀ) ∂K)."""
        parts, (length_m, angle, ratio) = variances(logarithms), np.exp(logarithms[4:])
        steps = apart_m / length_m
        across, along = bearings / angle**2, rings / ratio**2
        polar_steps = np.sqrt(across + along + 1e-18)
        local = together * parts[0] * np.exp(-steps)
        radial = together * parts[1] * np.exp(-polar_steps)
        matrix = local + radial
        matrix[:, diagonal, diagonal] += np.where(present, parts[2] + parts[3] * single, 1.0)
        inverse = np.linalg.inv(matrix)
        weights = inverse @ residual
        cost = 0.5 * (np.linalg.slogdet(matrix)[1].sum() + np.vdot(weights, residual))
        slope = 0.5 * (inverse - weights * weights.mT)
        own = slope[:, diagonal, diagonal]
        by_part = np.array(
            [
                np.vdot(slope, local),
                np.vdot(slope, radial),
                parts[2] * own[present].sum(),
                parts[3] * np.vdot(own, single),
            ]
        )
        radial_slope = slope * radial / polar_steps
        by_length = [
            np.vdot(slope * local, steps),
            np.vdot(radial_slope, across),
            np.vdot(radial_slope, along),
        ]
        gradient = np.append(by_part - by_part.sum() * parts / variance, by_length)
        off_prior = (logarithms - _PRIOR) / _PRIOR_SPREAD
        return cost + 0.5 * off_prior @ off_prior, gradient + off_prior / _PRIOR_SPREAD

    bounds = [(start - 4.0, start + 4.0) for start in _PRIOR]
    options = {"maxiter": 20, "ftol": 1e-4}
    best = minimize(cost_and_gradient, _PRIOR, jac=True, bounds=bounds, options=options).x
    local, radial, steady, noise = variances(best).tolist()
    lengths = np.exp(best[4:]).tolist()
    return Covariance(variance, local, radial, steady, noise / mean_single, *lengths)


def _groups(sector: Integers, offset_m: Complexes) -> tuple[Integers, np.ndarray]:
    """The members of each group, (G, size), and which of those places are filled.

    The chance of joining falls with the distance, so a group has both near and far pairs.
    """
    random = np.random.default_rng(0)
    count = min(_GROUPS, 1 + len(sector) // _GROUP_SIZE)
    members = np.zeros((count, _GROUP_SIZE), np.int64)
    present = np.zeros(members.shape, np.bool_)
    for group, centre in enumerate(np.linspace(0, len(sector) - 1, count).astype(int)):
        candidates = np.arange(*np.searchsorted(sector, [sector[centre], sector[centre] + 1]))
        apart_m = np.abs(offset_m[candidates] - offset_m[centre])
        keys = (apart_m + 10.0) * np.sqrt(random.random(len(candidates)))
        chosen = candidates[np.argsort(keys)[:_GROUP_SIZE]]
        members[group, : len(chosen)], present[group, : len(chosen)] = chosen, True
    return members, present


def _squared_steps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    steps = first[..., :, None] - second[..., None, :]
    return np.square(steps, out=steps)
