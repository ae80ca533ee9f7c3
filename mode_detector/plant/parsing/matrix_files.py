"""Replaces a mode's references to .npz and .mat files, and its StateSpace object, by plain numbers."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mode_detector.base.errors import hint
from mode_detector.plant.parsing.location import Location

MATRIX_KEYS = ("A", "B", "C", "D", "Q", "R", "state_offset", "output_offset")
MAX_BYTES = 64 << 20
_SAMPLED = ("A", "B")
_SAMPLE_TIMES = ("ts", "dt", "sample_time", "sampletime")


def unpack_state_space(entry: Any, plant: Mapping[str, Any], where: Location) -> Any:
    """Return a mode's keys, given a python-control or scipy `StateSpace` alone or under the key `model`."""
    keys = dict(entry) if isinstance(entry, Mapping) else {"model": entry}
    model = keys.pop("model", None)
    if not all(hasattr(model, name) for name in ("A", "B", "C", "D", "dt")):
        return entry
    dt = plant.get("dt")
    model_dt: Any = getattr(model, "dt", None)
    continuous = not model_dt
    if not continuous and model_dt is not True and isinstance(dt, int | float) and not np.isclose(model_dt, dt, atol=0):
        raise where.error(f"the model's sample time is {model_dt:g} s, but dt is {dt:g} s.")
    A, B, C, D = (np.asarray(getattr(model, name)) for name in "ABCD")
    columns, rows = (
        _order(getattr(model, f"{kind}_labels", []), plant.get(f"{kind}s"), where) for kind in ("input", "output")
    )
    return {"A": A, "B": B[:, columns], "C": C[rows], "D": D[rows][:, columns], "continuous": continuous} | keys


def _order(labels: list[str], signals: Any, where: Location) -> list[int] | slice:
    """Match python-control's labels to the plant's signals by name. Labels that name none of them go by position."""
    names = [str(name) for name in signals] if isinstance(signals, Mapping | list | tuple) else []
    if labels and sorted(labels) == sorted(names):
        return [labels.index(name) for name in names]
    if any(label in names and names.index(label) != place for place, label in enumerate(labels)):
        raise where.error(f"the model's signals {', '.join(labels)} do not match the plant's {', '.join(names)}.")
    return slice(None)


def inline_files(keys: Mapping[str, Any], folder: Path, dt: float, where: Location) -> dict[str, Any]:
    """Return a mode's validated keys with the numbers that its files hold."""
    inlined = dict(keys)
    if file := inlined.pop("file", None):
        arrays = _read(folder / file, where / "file")
        found = {name: _numbers(arrays[name], where / name) for name in MATRIX_KEYS if name in arrays}
        if not found:
            raise (where / "file").error(f"{file} holds none of {', '.join(MATRIX_KEYS)}.{hint('', arrays)}")
        if (found.keys() - inlined.keys()) & set(_SAMPLED):
            found |= _time_base(arrays, file, keys, dt, where / "file")
        inlined = found | inlined
    for name in MATRIX_KEYS:
        if isinstance(reference := inlined.get(name), str):
            file, _, variable = reference.rpartition(":") if ":" in reference else (reference, "", name)
            if not file.lower().endswith((".npz", ".mat")):
                raise (where / name).error(f"must be numbers, file.npz or file.mat:variable, but is '{reference}'.")
            arrays = _read(folder / file, where / name)
            (where / name).index_of(variable, arrays, f"variable in {file} called")
            inlined[name] = _numbers(arrays[variable], where / name)
            if name in _SAMPLED:
                inlined |= _time_base(arrays, file, keys, dt, where / name)
    return inlined


def _time_base(
    arrays: Mapping[str, Any], file: str, keys: Mapping[str, Any], dt: float, where: Location
) -> dict[str, Any]:
    """Refuse matrices of another sample time. As in MATLAB, one of 0 means continuous, and -1 unspecified."""
    name = next((name for name in arrays if name.lower() in _SAMPLE_TIMES), None)
    stated = np.asarray(arrays[name]) if name else np.empty(0)
    if stated.size != 1 or stated.dtype.kind not in "fiu" or keys.get("continuous"):
        return {}
    if stated.item() > 0 and not np.isclose(stated.item(), dt, rtol=1e-3, atol=0):
        raise where.error(
            f"{file} holds {name} = {stated.item():g} s, but dt is {dt:g} s. Set dt to match, or sample the model "
            "anew. If its matrices give dx/dt, add `continuous: true`."
        )
    return {"continuous": True} if stated.item() == 0 and "continuous" not in keys else {}


def _numbers(array: Any, where: Location) -> Any:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiub":
        raise where.error("the file's variable must be a dense array of real numbers.")
    return array.astype(float).tolist()


def _read(path: Path, where: Location) -> dict[str, Any]:
    try:
        if path.suffix.lower() == ".mat":
            from scipy.io import loadmat, whosmat  # slow to import

            size = sum(8 * int(np.prod(shape)) for _, shape, _ in whosmat(str(path)))
            if size <= MAX_BYTES:
                return {name: value for name, value in loadmat(str(path)).items() if not name.startswith("__")}
        else:
            with zipfile.ZipFile(path) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
            if size <= MAX_BYTES:
                with np.load(path, allow_pickle=False) as arrays:
                    return dict(arrays)
    except NotImplementedError:
        raise where.error(f"{path} is a MATLAB 7.3 file. Save it with the option -v7.") from None
    except Exception as error:  # scipy and numpy raise many kinds for a damaged file
        raise where.error(
            f"{path} cannot be read as .npz or .mat: {getattr(error, 'strerror', None) or error}."
        ) from None
    raise where.error(f"{path} unpacks to more than the limit of {MAX_BYTES >> 20} MiB.")
