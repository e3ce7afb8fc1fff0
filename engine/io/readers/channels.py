"""Channel arrays, in any order of axes."""

import fnmatch
import re
from collections.abc import Mapping

import numpy as np

from engine.common.arrays import Complexes, Floats
from engine.common.errors import InputError, Remedy, question, shown, unknown_name
from engine.common.notes import WarningNote
from engine.common.phrases import counted
from engine.io.readers.hints import Hints, Option
from engine.io.readers.names import clean_name
from engine.io.readers.plausibility import are_power_ratios
from engine.io.readers.source import Reading
from engine.io.readers.tool_layouts import LAYOUTS, tool_axes
from engine.optimise.problem import check_size
from engine.propagation.measurements import ChannelData

_STACK = "the stack of"
_NAMED = ("user", "rrh", "antenna")
_ENDS_OF_PARTS = "(?i)re(al)?$", "(?i)im(ag)?$"
_DECIBEL_SIGNS = {"gain": 1, "path_loss": -1, "amplitude": 0}
AXES_HELP = (
    "Name each axis in order: user, rrh, antenna; _ takes index 0 of another, and _:5 index 5; "
    "sum adds up paths; complex is a (real, imaginary) pair. "
    f"Or name a tool: {', '.join(LAYOUTS)}."
)


def describe(arrays: Mapping[str, np.ndarray]) -> list[str]:
    return [f"{key} {array.shape}, {array.dtype.name}" for key, array in list(arrays.items())[:30]]


AXES = Option("axes", "Axes", AXES_HELP, ("channels",), example="user,rrh,antenna")
NOISE_NORMALIZED = Option(
    "noise_normalized",
    "Already divided by the noise",
    "The channels are already divided by the noise amplitude.",
    ("channels",),
)


def read_channels(reading: Reading) -> ChannelData:
    """Ray tracers write y = Hx, so ĥ is the conjugate. The least power is the same either way."""
    name, arrays = reading.source.name, reading.source.arrays
    hints, notes = reading.hints, reading.notes
    tool = (hints.axes or "").strip().lower()
    of_users = [key for key in arrays if key.endswith("user.channel") and tool == "deepmimo"]
    key, array = _chosen(name, arrays, hints.variable or next(iter(of_users), None))
    if not (hints.axes or "").strip():
        raise question(
            f"{name}: {key} has shape {array.shape}. {AXES_HELP} Give its axes.",
            Remedy("axes", "A,B,C"),
        )
    front_axes = arrays.cell_axes.get(key, int(key.startswith(_STACK)))
    named = (
        tool_axes(tool, key, array, front_axes) if tool in LAYOUTS else re.split(r"[\s,]+", tool)
    )
    axes = _checked_axes(named, key, array)
    channels = _arranged(key, array, axes, notes)
    if array.dtype.kind != "c" and "complex" not in axes:
        if _are_power_gains(key, channels.real, hints):
            notes.append(f"The gains in {key} are power ratios, and were converted to dB.")
            with np.errstate(divide="ignore"):
                return _large_scale(name, key, 10.0 * np.log10(channels.real), hints, notes)
        if sign := _decibel_sign(key, channels.real, hints):
            return _large_scale(name, key, sign * channels.real, hints, notes)
        notes.append(
            WarningNote("The array is real. Channels are complex amplitudes, not powers or dB.")
        )
    if not np.isfinite(channels).all():
        at = tuple(int(index) + 1 for index in np.argwhere(~np.isfinite(channels))[0])
        raise InputError(
            "{}: user {}, RRH {}, antenna {} is not a finite number.".format(name, *at)
        )
    if not channels.any():
        raise InputError(f"{name}: every chosen channel is zero.")
    data = ChannelData.of(clean_name(name), channels.conj(), hints.noise_normalized)
    users, rrhs, antennas = channels.shape
    notes.insert(
        0,
        f"Read {counted(users, 'user')} and {counted(rrhs, 'RRH')} of"
        f" {counted(antennas, 'antenna')} from {key} {array.shape} in {name}, as {','.join(axes)},"
        " with y = Hx.",
    )
    notes += _cautions(channels, hints)
    return data


def _chosen(
    name: str, arrays: Mapping[str, np.ndarray], variable: str | None
) -> tuple[str, np.ndarray]:
    if variable:
        keys = [variable] if variable in arrays else fnmatch.filter(arrays, variable)
        if not keys:
            raise InputError(
                f"{name}: {unknown_name('array', variable, list(arrays)[:30])}", "variable"
            )
        if len(keys) == 1:
            return keys[0], arrays[keys[0]]
        if len({arrays[key].shape for key in keys}) > 1:
            raise InputError(
                f"{name}: the arrays that match {shown(variable)} differ in shape.", "variable"
            )
        keys.sort(key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(12), key))
        return f"{_STACK} {variable}", np.stack([arrays[key] for key in keys])
    complex_keys = [key for key, array in arrays.items() if array.dtype.kind == "c"]
    likely = complex_keys or [key for key in arrays if arrays[key].size > 1 or len(arrays) == 1]
    if len(likely) == 1:
        return likely[0], arrays[likely[0]]
    real, imag = ([it for it in likely if re.search(end, it)] for end in _ENDS_OF_PARTS)
    is_pair = len(real) == len(imag) == 1 and arrays[real[0]].shape == arrays[imag[0]].shape
    if is_pair and not complex_keys:
        return f"{real[0]} + i {imag[0]}", arrays[real[0]] + 1j * arrays[imag[0]]
    raise question(
        f"{name} has several arrays: {'; '.join(describe(arrays))}. Name one, or a "
        "pattern such as bs* to stack several along a first axis.",
        Remedy("variable", "NAME"),
    )


def _checked_axes(named: list[str], key: str, array: np.ndarray) -> list[str]:
    axes = [re.sub(r"^(user|rrh|antenna)s$", r"\1", axis) for axis in named if axis]
    for axis in axes:
        if not re.fullmatch(r"_(:[0-9]{1,9})?|user|rrh|antenna|complex|sum", axis) or (
            axis[0] != "_" and axes.count(axis) > 1
        ):
            raise InputError(
                f"axes has {shown(axis)}, which is unknown or repeated. {AXES_HELP}", "axes"
            )
    if len(axes) < array.ndim or set(axes[array.ndim :]) - {"_"}:
        raise InputError(
            f"axes has {len(axes)} names, but {key} has {array.ndim} axes: {array.shape}. "
            f"{AXES_HELP}",
            "axes",
        )
    return axes[: array.ndim]


def _arranged(key: str, array: np.ndarray, axes: list[str], notes: list[str]) -> Complexes:
    """(K, N, L). An axis that is not named has length 1."""
    index: list[int | slice] = []
    for place, (axis, length) in enumerate(zip(axes, array.shape, strict=True), start=1):
        taken = int(axis[2:] or 0) if axis[0] == "_" else None
        if (taken or 0) >= length or (
            axis == "complex" and (length != 2 or array.dtype.kind == "c")
        ):
            raise InputError(
                f"Axis {place} of {key} {array.shape}, {array.dtype.name}, cannot be {axis}.",
                "axes",
            )
        if taken is not None and length > 1:
            notes.append(f"Took index {taken} of the {length} along axis {place}.")
        index.append(slice(None) if taken is None else taken)
    kept, chosen = [axis for axis in axes if axis[0] != "_"], np.asarray(array[tuple(index)])
    if "sum" in kept:
        notes.append(
            f"Added up {counted(chosen.shape[kept.index('sum')], 'path')}, which gives the "
            "channel at the carrier frequency."
        )
        with np.errstate(all="ignore"):
            chosen = np.asarray(chosen.sum(axis=kept.index("sum")))
        kept.remove("sum")
    wanted = ("complex", *_NAMED)
    absent = [axis for axis in wanted if axis not in kept]
    sliced = chosen[(..., *[None] * len(absent))]
    parts = sliced.transpose([(kept + absent).index(axis) for axis in wanted])
    try:
        check_size(*parts.shape[1:])
    except InputError as error:
        raise InputError(f"With these axes, {error} Are they in the right order?", "axes") from None
    with np.errstate(all="ignore"):
        values = parts.astype(np.complex128)
        return values[0] + 1j * values[1] if len(values) == 2 else values[0]


def _are_power_gains(key: str, values: Floats, hints: Hints) -> bool:
    """Whether they are ratios such as 1e-10, as in a ray tracer's radio map."""
    if values.shape[2] > 1 or not are_power_ratios([values.min(), values.max()]):
        return False
    if hints.levels:
        return hints.levels != "amplitude"
    if re.search(r"(?i)gain|loss|power|beta", key) and not re.search(r"(?i)ampl|sqrt", key):
        return True
    # As amplitudes, these would be losses of over 160 dB, at which no network runs.
    if np.median(values[values > 0.0]) < 1e-8:
        raise question(
            f"{key} is real, and at most {values.max():.3g}, so it may hold power gains and not "
            "amplitudes. Say which: gain or amplitude.",
            Remedy("levels", "gain"),
        )
    return False


def _decibel_sign(key: str, values: Floats, hints: Hints) -> int:
    """+1 for gains in dB, −1 for losses, and 0 for amplitudes."""
    if hints.levels:
        if hints.levels not in _DECIBEL_SIGNS:
            raise unknown_name("kind of level", hints.levels, _DECIBEL_SIGNS)
        return _DECIBEL_SIGNS[hints.levels]
    finite = values[np.isfinite(values)]
    if not finite.size or np.abs(finite).max() > 400.0:
        return 0
    if re.search(r"dB|(?i:(?<![a-z])db)", key):
        return -1 if "loss" in key.lower() and np.median(finite) > 0.0 else 1
    if finite.max() < -20.0:
        return 1
    if values.shape[2] == 1 and np.median(np.abs(finite)) > 3.0:
        raise question(
            f"{key} is real, from {finite.min():.3g} to {finite.max():.3g}, so it may be in dB. "
            f"Say what it holds: {', '.join(_DECIBEL_SIGNS)}.",
            Remedy("levels", "KIND"),
        )
    return 0


def _large_scale(
    name: str, key: str, gain_db: Floats, hints: Hints, notes: list[str]
) -> ChannelData:
    if gain_db.shape[2] > 1 or not (gain_db <= 200.0).all():
        raise InputError(
            f"{name}: {key} is in dB, so it needs one gain below 200 dB for each user and RRH, and "
            "no axis of antennas.",
            "axes",
        )
    over_noise = hints.noise_normalized or "overnoise" in key.lower().replace("_", "")
    users, rrhs, _ = gain_db.shape
    notes.insert(
        0,
        f"Read {counted(users, 'user')} and {counted(rrhs, 'RRH')} from {key} in {name}, as "
        f"large-scale gain{' over the noise' if over_noise else ''} in dB. Fading is drawn.",
    )
    if np.median(gain_db) > -30.0 and not over_noise:
        text = "These gains are high. Are they already divided by the noise?"
        notes.append(WarningNote(text, Remedy("noise_normalized")))
    amplitudes = (10.0 ** (gain_db / 20.0)).astype(np.complex128)
    return ChannelData.of(clean_name(name), amplitudes, over_noise, large_scale=True)


def _cautions(channels: Complexes, hints: Hints) -> list[str]:
    power = np.abs(channels) ** 2
    with np.errstate(divide="ignore"):
        level_db = np.where(power > 0.0, 10.0 * np.log10(power), np.nan)
    typical_db = float(np.nanmedian(level_db)) if power.any() else -np.inf
    median = f"The median gain is {typical_db:.0f} dB"
    cautions: list[str] = []
    if typical_db > -30.0 and not hints.noise_normalized:
        text = (
            f"{median}, so path loss seems to be missing. If a tool normalised the channels, set "
            "gain_offset_db. If they are divided by the noise, say so."
        )
        cautions.append(WarningNote(text, Remedy("noise_normalized")))
    if typical_db < -60.0 and hints.noise_normalized:
        cautions.append(WarningNote(f"{median}, which is very low if divided by the noise."))
    # One RRH's antennas share their path loss, and fading alone spreads them by 5.6 dB.
    spreads = [_spread_db(level_db, axis) for axis in range(3)]
    if spreads[2] > 9.0 and any(0.0 < spread < 0.75 * spreads[2] for spread in spreads[:2]):
        text = "Gains vary more between antennas than along another axis. Are the axes in order?"
        cautions.append(WarningNote(text))
    if "deepmimo" in str(hints.axes).lower():
        cautions.append(
            "DeepMIMO divides by √(subcarriers). To undo that, set gain_offset_db, for example "
            "to 27.1 for 512 subcarriers."
        )
    if silent := int((~power.any(axis=(1, 2))).sum()):
        cautions.append(
            WarningNote(f"No RRH reaches {counted(silent, 'user')}, whose channels are all zero.")
        )
    return cautions


def _spread_db(level_db: np.ndarray, axis: int) -> float:
    """The standard deviation along one axis, from the differences between neighbours."""
    steps = np.diff(level_db, axis=axis)
    steps = steps[np.isfinite(steps)]
    return float(np.sqrt(np.mean(steps**2) / 2.0)) if steps.size >= 8 else 0.0
