"""The planning problem in physical units: K users, N RRHs of L antennas."""

import hashlib
import inspect
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.common.arrays import Bools, Complexes, Floats
from engine.common.errors import InputError, shown

MAX_USERS = 1000
MAX_RRHS = 600
MAX_ANTENNAS_PER_RRH = 128
MAX_TOTAL_ANTENNAS = 4096
SINR_TARGET_RANGE_DB = (-100.0, 100.0)
# Products of three such values stay far from the ends of the floating-point range.
SMALLEST, LARGEST = 1e-40, 1e40
# Every problem has these. Any other field needs a default that changes no result.
PAPER_FIELDS = (
    "channels", "error_variance", "noise_power_w", "sinr_target_db", "max_power_w",
    "fronthaul_w_per_bps_hz", "amplifier_factor",
)  # fmt: skip
_BY_LINK, _BY_USER = ("channels", "error_variance"), ("noise_power_w", "sinr_target_db")
_BY_RRH = (
    "max_power_w", "amplifier_factor", "active_power_w", "sleep_power_w",
    "fronthaul_capacity_bps_hz", "port_power_w", "active_baseband_w", "sleep_baseband_w",
)  # fmt: skip


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Find the links S_k and beamformers w of least total power.

        minimise    ε₁ Σ_k r_k |S_k| + Σ_n ε₂,n P_n + Σ_n (A_n if n has a link, else Z_n)
        subject to   |ĥ_kᴴw_k|² ≥ γ_k (Σ_{l≠k} |ĥ_kᴴw_l|² + Σ_n σ²_kn P_n + σ²_k)
                    P_n ≤ P_t,n,      Σ_{k: n ∈ S_k} r_k ≤ C_n

    with r_k = log₂(1 + γ_k) and P_n = Σ_k ‖w_kn‖². A split that sends samples adds

        Σ_n F_n + β Σ_k |S_k| + Σ_n (B_n if n has a link, else Y_n)

    Scalars are broadcast to the shapes below, and every array is a read-only copy.

    >>> import engine
    >>> engine.Problem([[[1e-6, 2e-6j]], [[3e-6, 0.0]]], sinr_target_db=[3.0, 8.0])
    <Problem: 2 users, 1 RRHs of 2 antennas>
    """

    channels: Complexes
    """ĥ, (K, N, L): estimated amplitude gains, with y = ĥᴴw."""
    error_variance: Floats
    """σ²_kn, (K, N): variance of the estimation error per antenna."""
    noise_power_w: Floats
    """σ²_k, (K,)."""
    sinr_target_db: Floats
    """γ_k in dB, (K,)."""
    max_power_w: Floats
    """P_t,n, (N,)."""
    fronthaul_w_per_bps_hz: float
    """ε₁."""
    amplifier_factor: float | Floats
    """ε₂: one float for all RRHs, or (N,)."""
    active_power_w: Floats
    """A_n, (N,): what an RRH with a link draws, besides its amplifier."""
    sleep_power_w: Floats
    """Z_n, (N,): what an RRH with no link draws. At most A_n."""
    fronthaul_capacity_bps_hz: Floats
    """C_n, (N,)."""
    port_power_w: Floats
    """F_n, (N,): what an RRH's fronthaul draws, whatever it carries."""
    baseband_w_per_link: float
    """β."""
    active_baseband_w: Floats
    """B_n, (N,): the baseband of an RRH with a link, besides that of its links."""
    sleep_baseband_w: Floats
    """Y_n, (N,): that of an RRH with no link. At most B_n."""

    def __init__(
        self,
        channels: ArrayLike,
        error_variance: ArrayLike = 0.0,
        noise_power_w: ArrayLike = 3.16e-13,
        sinr_target_db: ArrayLike = 5.0,
        max_power_w: ArrayLike = 10.0,
        fronthaul_w_per_bps_hz: float = 5.0,
        amplifier_factor: ArrayLike = 2.0,
        active_power_w: ArrayLike = 0.0,
        sleep_power_w: ArrayLike = 0.0,
        fronthaul_capacity_bps_hz: ArrayLike = math.inf,
        port_power_w: ArrayLike = 0.0,
        baseband_w_per_link: float = 0.0,
        active_baseband_w: ArrayLike = 0.0,
        sleep_baseband_w: ArrayLike = 0.0,
    ) -> None:
        estimates = _checked_channels(channels)
        users, rrhs, _ = estimates.shape
        object.__setattr__(self, "channels", estimates)
        for name, value, shape, (least, most) in (
            ("error_variance", error_variance, (users, rrhs), (0.0, LARGEST)),
            ("noise_power_w", noise_power_w, (users,), (SMALLEST, LARGEST)),
            ("sinr_target_db", sinr_target_db, (users,), SINR_TARGET_RANGE_DB),
            ("max_power_w", max_power_w, (rrhs,), (SMALLEST, LARGEST)),
            ("fronthaul_w_per_bps_hz", fronthaul_w_per_bps_hz, (), (0.0, LARGEST)),
            ("amplifier_factor", amplifier_factor, (rrhs,), (SMALLEST, LARGEST)),
            ("active_power_w", active_power_w, (rrhs,), (0.0, LARGEST)),
            ("sleep_power_w", sleep_power_w, (rrhs,), (0.0, LARGEST)),
            ("fronthaul_capacity_bps_hz", fronthaul_capacity_bps_hz, (rrhs,), (0.0, math.inf)),
            ("port_power_w", port_power_w, (rrhs,), (0.0, LARGEST)),
            ("baseband_w_per_link", baseband_w_per_link, (), (0.0, LARGEST)),
            ("active_baseband_w", active_baseband_w, (rrhs,), (0.0, LARGEST)),
            ("sleep_baseband_w", sleep_baseband_w, (rrhs,), (0.0, LARGEST)),
        ):
            array = _checked_reals(name, value, shape, least, most)
            object.__setattr__(self, name, array if shape else float(array))
        if np.ndim(amplifier_factor) == 0:
            object.__setattr__(self, "amplifier_factor", float(np.max(self.amplifier_factor)))
        for part in ("power_w", "baseband_w"):
            asleep_w = getattr(self, f"sleep_{part}")
            below = asleep_w <= getattr(self, f"active_{part}")
            _require(f"sleep_{part}", asleep_w, below, f"at most that RRH's active_{part}")

    def __repr__(self) -> str:
        users, rrhs, antennas = self.channels.shape
        return f"<Problem: {users} users, {rrhs} RRHs of {antennas} antennas>"

    @property
    def user_count(self) -> int:
        return self.channels.shape[0]

    @property
    def rrh_count(self) -> int:
        return self.channels.shape[1]

    @property
    def antennas_per_rrh(self) -> int:
        return self.channels.shape[2]

    @cached_property
    def sinr_target(self) -> Floats:
        """γ_k as a ratio, (K,)."""
        return 10.0 ** (self.sinr_target_db / 10.0)

    @cached_property
    def rate_bps_hz(self) -> Floats:
        """r_k = log₂(1 + γ_k), (K,)."""
        return np.log2(1.0 + self.sinr_target)

    @cached_property
    def has_static_power(self) -> bool:
        """Whether any power depends on neither the number of links nor the beams."""
        return bool((self.active_power_w + self.port_power_w + self.active_baseband_w).any())

    @cached_property
    def limits_fronthaul(self) -> bool:
        """Whether some choice of links would overload a fronthaul."""
        return bool(self.fronthaul_capacity_bps_hz.min() < self.rate_bps_hz.sum())

    @cached_property
    def most_load_bps_hz(self) -> Floats:
        """C_n, (N,), with room for the rounding of rates that fill it exactly."""
        return self.fronthaul_capacity_bps_hz * (1.0 + 1e-9)

    def fits_fronthaul(self, links: Bools) -> bool:
        """Whether `links`, (K, N), overload no fronthaul."""
        return not self.limits_fronthaul or bool(
            (self.rate_bps_hz @ links <= self.most_load_bps_hz).all()
        )

    def of_users(self, users: Bools) -> "Problem":
        """The same problem with only these users, (K,)."""
        return self._part({name: getattr(self, name)[users] for name in (*_BY_LINK, *_BY_USER)})

    def of_rrhs(self, rrhs: Bools) -> "Problem":
        """The same problem with only these RRHs, (N,)."""
        by_rrh = {name: it[rrhs] for name in _BY_RRH if np.ndim(it := getattr(self, name))}
        return self._part(by_rrh | {name: getattr(self, name)[:, rrhs] for name in _BY_LINK})

    def with_airtime(self, airtime_w: Floats) -> "Problem":
        """For RRHs that stay awake: all that is fixed is left out, and a first link adds this."""
        fixed = ("sleep_power_w", "port_power_w", "active_baseband_w", "sleep_baseband_w")
        costs: dict[str, Any] = dict.fromkeys(fixed, 0.0)
        return replace(self, active_power_w=airtime_w, **costs)

    def _part(self, arrays: dict[str, NDArray[Any]]) -> "Problem":
        """Parts of checked arrays need no second check, which takes longer than a small solve."""
        check_size(*arrays["channels"].shape)
        part = object.__new__(Problem)
        vars(part).update({name: vars(self)[name] for name in self.__dataclass_fields__})
        for name, array in arrays.items():
            vars(part)[name] = kept = np.ascontiguousarray(array)
            kept.flags.writeable = False
        return part

    @cached_property
    def fingerprint(self) -> str:
        """A digest that two problems share only if all their numbers are the same.

        A field beyond the paper's counts only if it is set, so a new one changes no digest.
        """
        digest = hashlib.sha256(repr(self.channels.shape).encode())
        for name in PAPER_FIELDS:
            digest.update(np.asarray(getattr(self, name)).tobytes())
        for name, default in sorted(_other_defaults().items()):
            if ((value := np.asarray(getattr(self, name))) != default).any():
                digest.update(name.encode() + value.tobytes())
        return digest.hexdigest()

    def checked_links(self, links: ArrayLike) -> Bools:
        """A copy of `links` as bool (K, N), or an `InputError`."""
        array = _numbers("links", links, "biuf")
        if array.shape != self.channels.shape[:2]:
            raise InputError(
                f"links has shape {array.shape}; allowed: (users, RRHs) = "
                f"{self.channels.shape[:2]}.",
                "links",
            )
        if array.dtype != np.bool_:
            _require("links", array, (array == 0) | (array == 1), "True or False")
        return np.array(array, dtype=np.bool_, order="C")


@cache
def _other_defaults() -> dict[str, Any]:
    arguments = inspect.signature(Problem).parameters
    return {name: each.default for name, each in arguments.items() if name not in PAPER_FIELDS}


def check_size(user_count: int, rrh_count: int, antennas_per_rrh: int) -> None:
    """Refuse a network past a limit, before anything of its size is allocated."""
    for field, value, most in (
        ("user_count", user_count, MAX_USERS),
        ("rrh_count", rrh_count, MAX_RRHS),
        ("antennas_per_rrh", antennas_per_rrh, MAX_ANTENNAS_PER_RRH),
    ):
        if not 1 <= value <= most:
            raise InputError(f"{field} is {value}; allowed: 1 to {most:,}.", field)
    if rrh_count * antennas_per_rrh > MAX_TOTAL_ANTENNAS:
        raise InputError(
            f"rrh_count × antennas_per_rrh is {rrh_count * antennas_per_rrh}; "
            f"allowed: at most {MAX_TOTAL_ANTENNAS:,} antennas in all.",
            "antennas_per_rrh",
        )


def check_is_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem is a {type(problem).__name__}; allowed: a Problem, from Scenario.problem().",
            "problem",
        )


def _numbers(name: str, value: ArrayLike, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in kinds:
        allowed = "numbers" if "c" in kinds else "real numbers"
        raise InputError(
            f"{name} is {shown(value)}; allowed: {allowed}, in rows of one length.", name
        )
    return array


def _require(name: str, array: NDArray[Any], valid: Bools, allowed: str) -> None:
    if not valid.all():
        index = tuple(int(i) for i in np.argwhere(~valid)[0]) if array.ndim else ()
        place = f"{name}{list(index)}" if index else name
        raise InputError(f"{place} is {array[index]:g}; allowed: {allowed}.", name)


def _checked_channels(channels: ArrayLike) -> Complexes:
    array = _numbers("channels", channels, "iufc")
    if array.ndim != 3:
        raise InputError(
            f"channels has shape {array.shape}; allowed: three axes, (users, RRHs, antennas).",
            "channels",
        )
    try:
        check_size(*array.shape)
    except InputError as error:
        raise InputError(f"channels has shape {array.shape}, so {error}", "channels") from None
    estimates = np.array(array, dtype=np.complex128, order="C")
    _require("channels", estimates, np.abs(estimates) <= LARGEST, f"finite, up to {LARGEST:g}")
    estimates.flags.writeable = False
    return estimates


def _checked_reals(
    name: str, value: ArrayLike, shape: tuple[int, ...], least: float, most: float
) -> Floats:
    array = _numbers(name, value, "iuf").astype(np.float64)
    if array.shape not in ((), shape):
        allowed = f"one number or shape {shape}" if shape else "one number"
        raise InputError(f"{name} has shape {array.shape}; allowed: {allowed}.", name)
    _require(name, array, (array >= least) & (array <= most), f"{least:g} to {most:g}")
    broadcast = np.full(shape, array)
    broadcast.flags.writeable = False
    return broadcast
