"""One .npz file: written atomically, and verified when read. docs/sweeps.md has the format."""

import hashlib
import io
import json
import os
import platform
import secrets
import time
import zlib
from functools import cache
from importlib import metadata
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from ..validation import Arrays

FORMAT_VERSION = 1


class StoreError(OSError):
    """A stored file cannot be used. The message names the file and the cause."""


class DamagedFileError(StoreError):
    pass


@cache
def software() -> dict[str, str]:
    versions = {"python": platform.python_version(), "machine": platform.machine()}
    for package in ("heisenberg-core", "numpy", "numba", "scipy"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions


def _checksum(arrays: Arrays) -> str:
    """A digest of the names, types, shapes and bytes of the arrays."""
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def write(
    path: Path,
    parameters: str,
    contents: Arrays,
    compress: bool,
    code: dict[str, str] | None = None,
) -> None:
    """A reader sees the old file or the new one, whenever this process dies."""
    arrays = {
        "format_version": FORMAT_VERSION,
        "parameters": parameters,
        "software": json.dumps(software() | ({"code": code} if code else {})),
        **contents,
    }
    arrays = {name: np.asarray(value) for name, value in arrays.items()}
    arrays["checksum"] = _checksum(arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f"{path.name}.{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as file:
            (np.savez_compressed if compress else np.savez)(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def read(path: Path) -> tuple[str, Arrays]:
    """The parameters and the contents. A missing file raises FileNotFoundError."""
    pauses = [0.5, 0.05]  # a network file system can fail once and then recover
    while True:
        try:
            return _read(path)
        except (StoreError, FileNotFoundError):
            raise
        except OSError as error:
            if not pauses or isinstance(error, PermissionError | IsADirectoryError):
                raise StoreError(f"{path} cannot be read: {error.strerror}") from error
            time.sleep(pauses.pop())


def heading(path: Path) -> tuple[str, dict[str, str]] | None:
    """A file's parameters and the digests of its code, or None. Its arrays are not read."""
    try:
        with np.load(path) as file:
            return str(file["parameters"]), json.loads(str(file["software"])).get("code", {})
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        BadZipFile,
        zlib.error,
        RuntimeError,
    ):
        return None  # whatever is wrong with the file is reported when a job asks for it


def _read(path: Path) -> tuple[str, Arrays]:
    """One attempt to read a file and check it."""
    # All bytes first, because zipfile would report a failed read as a bad file.
    with path.open("rb") as file:
        data = io.BytesIO(file.read())
    try:
        with np.load(data, allow_pickle=False) as archive:
            if "format_version" not in archive or "parameters" not in archive:
                raise ValueError("it is no stored run")
            version = int(archive["format_version"])
            arrays = dict(archive) if version <= FORMAT_VERSION else {}
        if arrays and str(arrays.pop("checksum")) != _checksum(arrays):
            raise ValueError("its checksum does not match")
    except Exception as error:  # zipfile, zlib and numpy raise many kinds
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        cause = "it is not an .npz file" if "pickle" in str(error) else f"{error}"
        raise DamagedFileError(f"{path} is damaged: {cause}") from error
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} has the newer format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}: upgrade heisenberg-core to open it"
        )
    del arrays["format_version"], arrays["software"]
    return str(arrays.pop("parameters")), arrays
