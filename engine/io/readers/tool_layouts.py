"""The axes of the channel arrays that well-known tools write.

A layout can fit another tool's array by accident. Where the array shows that, the import stops.
"""

import numpy as np

from engine.common.errors import Remedy, question

# By how many axes the array has. Stacked arrays and MATLAB cells come in front.
LAYOUTS = {
    "sionna": {7: "_,user,_,rrh,antenna,_,_"},
    "sionna-rt": {6: "user,_,rrh,antenna,_,_", 7: "complex,user,_,rrh,antenna,_,_"},
    "sionna-cir": {6: "user,_,rrh,antenna,sum,_", 7: "_,user,_,rrh,antenna,sum,_"},
    "deepmimo": {4: "user,_,antenna,_", 5: "rrh,user,_,antenna,_", 6: "_,rrh,user,_,antenna,_"},
    "quadriga": {4: "_,antenna,_,_", 5: "user,rrh,_,antenna,_", 6: "user,rrh,_,antenna,_,_"},
}


def tool_axes(tool: str, key: str, array: np.ndarray, front_axes: int) -> list[str]:
    """front_axes: how many of the array's are those of MATLAB cells, or of a stack."""
    layouts = LAYOUTS[tool]
    # MATLAB drops trailing axes of length 1, so a shorter array is the shortest layout.
    axes = (layouts.get(array.ndim) or layouts[min(layouts)]).split(",")
    inner = ["_"] * max(array.ndim - front_axes - 2, 0)
    if tool == "quadriga" and front_axes == 2:
        return ["user", "rrh", "_", "antenna", *inner]
    if tool == "deepmimo" and front_axes and key.endswith("user.channel"):
        # dataset{bs}.user{j}: each is a row or a column of cells.
        names = ["rrh", "user"][-front_axes // 2 :]
        pairs = zip(names, array.shape[:front_axes:2], strict=False)
        front = [it for name, rows in pairs for it in ([name, "_"] if rows > 1 else ["_", name])]
        return [*front, "_", "antenna", *inner]
    if tool == "deepmimo" and front_axes == 1:
        return ["rrh", "user", "_", "antenna", *inner[1:]]
    if tool == "sionna-cir" and array.ndim == 7 and array.dtype.kind != "c":
        return ["complex", *axes[1:]]
    if len(axes) == array.ndim:
        _check(tool, key, array, axes)
    return axes


def _check(tool: str, key: str, array: np.ndarray, axes: list[str]) -> None:
    lengths, found = dict(zip(axes, array.shape, strict=True)), f"{key} has shape {array.shape}"
    own_axes = ",".join(axes)
    if tool == "deepmimo" and array.ndim == 5 and array.shape[2] >= array.shape[1]:
        raise question(
            f"{found}. That may be several base stations, as {own_axes}, or one at several "
            "times, as user,_,antenna,_,_. Give the axes.",
            Remedy("axes", own_axes),
        )
    if lengths.get("user", 1) == 1:
        raise question(
            f"{found}, which as {tool} leaves a single user. If that is wrong, name each axis in "
            "its own order. If it is right, give these axes.",
            Remedy("axes", own_axes),
        )
    if tool in ("sionna", "sionna-rt") and _looks_like_paths(array):
        raise question(
            f"{found}, and its last axis but one looks like paths, of which {tool} would keep only "
            f"the first. If they are times, give the axes as {own_axes}. If not, add them up.",
            Remedy("axes", "sionna-cir"),
        )


def _looks_like_paths(array: np.ndarray) -> bool:
    """From one time to the next a channel hardly changes, but from path to path it does."""
    if array.shape[-2] == 1:
        return False
    values = array.reshape(-1, *array.shape[-2:])[:4096, :64, :64]
    with np.errstate(all="ignore"):
        size = np.abs(values).astype(np.float64)
        power = (size**2).mean(axis=(0, 2))
        differ = np.mean(np.diff(size, axis=1) ** 2) > 0.1 * power.mean()
        steady = size.shape[2] == 1 or np.mean(np.diff(size, axis=2) ** 2) < 0.01 * power.mean()
        return bool(differ and (steady or power.max() > 4.0 * power.min()))
