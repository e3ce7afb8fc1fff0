"""A MATLAB file, of any version, as an .npz of its numeric arrays."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

_HDF5 = b"\x89HDF"
_DEEPEST = 8

Found = Iterator[tuple[str, np.ndarray, int]]
"""Each array's name, its values, and how many of its first axes came from cells."""


def _stacked(shape: tuple[int, ...], parts: list[list[tuple[str, np.ndarray, int]]]) -> Found:
    """A cell or struct array whose entries agree becomes arrays with its axes in front."""
    if len(parts) == 1:
        yield from parts[0]
        return
    for key, _, cell_axes in parts[0] if parts else ():
        arrays = [array for part in parts for other, array, _ in part if other == key]
        if len(arrays) == len(parts) and len({array.shape for array in arrays}) == 1:
            yield key, np.array(arrays).reshape(shape + arrays[0].shape), len(shape) + cell_axes


def _classic(name: str, value: Any, depth: int = 0) -> Found:
    if not isinstance(value, np.ndarray) or depth > _DEEPEST:
        return
    if value.dtype.kind in "iufc":
        yield name, value, 0
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from _classic(f"{name}.{field}", value[field], depth + 1)
    elif value.dtype.kind == "O":
        yield from _stacked(
            value.shape, [list(_classic(name, each, depth + 1)) for each in value.flat]
        )


def _hdf5(name: str, node: Any, most_bytes: int, depth: int = 0) -> Found:
    """Version 7.3: axes are reversed, and a complex number is a pair of fields."""
    import h5py

    if depth > _DEEPEST:
        return
    if isinstance(node, h5py.Group):
        for key in node:
            # Any other kind of link could name a file on this machine.
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _hdf5(f"{name}.{key}" if name else key, node[key], most_bytes, depth + 1)
    elif isinstance(node, h5py.Dataset) and not node.external and not node.is_virtual:
        _check_size(node.size * node.dtype.itemsize, most_bytes)
        if node.attrs.get("MATLAB_class") in (b"char", "char") or node.attrs.get("MATLAB_empty"):
            return
        value = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            parts = [
                list(_hdf5(name, node.file[each], most_bytes, depth + 1)) for each in value.flat
            ]
            yield from _stacked(value.shape, parts)
        elif value.dtype.names == ("real", "imag"):
            yield name, value["real"] + 1j * value["imag"], 0
        elif value.dtype.kind in "iufc":
            yield name, value, 0


def _arrays(content: bytes, most_bytes: int) -> Found:
    if _HDF5 in (content[:4], content[512:516]):
        import h5py

        with h5py.File(io.BytesIO(content), "r") as file:
            yield from _hdf5("", file, most_bytes)
    else:
        from scipy.io import loadmat, whosmat

        for _, shape, _ in whosmat(io.BytesIO(content)):
            _check_size(np.prod(shape, dtype=float) * 8, most_bytes)
        for name, value in loadmat(io.BytesIO(content)).items():
            if not name.startswith("__"):
                yield from _classic(name, value)


def _check_size(size: float, most: int) -> None:
    if size > most:
        raise SystemExit(f"it unpacks to more than the {most >> 20} MiB allowed")


def convert(content: bytes, limits: dict[str, int]) -> bytes:
    """Each array is under "_" and its name, and how many of its axes are cells' under "#"."""
    most_bytes = limits["bytes"]
    # The prefix keeps a variable's name from being taken for an argument of savez.
    arrays: dict[str, Any] = {}
    for name, array, cell_axes in _arrays(content, most_bytes):
        arrays |= {f"_{name}": array, f"#{name}": np.array(cell_axes)}
    _check_size(sum(array.nbytes for array in arrays.values()), most_bytes)
    np.savez(packed := io.BytesIO(), **arrays)
    return packed.getvalue()
