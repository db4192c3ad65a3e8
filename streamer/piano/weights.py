"""Getting and keeping the model's weights. They come as data out of their author's wheel, whose code is never run."""

import hashlib
import io
import math
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamer.errors import InputError, naming

if TYPE_CHECKING:
    from streamer.arrays import Array

PACKAGE, WHEEL = "transkun==2.0.1", "transkun-2.0.1-py3-none-any.whl"
WHEEL_SHA256 = "7d7f5bf88b0d21f7da0415b089cff3bcbcbdda04e1a3c9719964947942c859fe"
CHECKPOINT = "transkun/pretrained/2.0.pt"
CHECKPOINT_SHA256 = "50a80010effc2a59ffcd068a95cd2b29bd7f23a27a3515bc3ccd209c89a3d44c"
CREDIT = "Transkun 2.0, by Yujia Yan and Zhiyao Duan. MIT; trained on MAESTRO, which is for non-commercial use."
HOW_TO_FETCH = "run 'streamer models fetch piano' once (51 MB)"
NOT_FETCHED = f"the piano model is not here yet: {HOW_TO_FETCH}"


def weights_path() -> Path:
    """The author's checkpoint is kept as it is, so it needs no format of ours."""
    home = Path(os.environ.get("XDG_DATA_HOME", ""))
    usual = (home if home.is_absolute() else Path.home() / ".local" / "share") / "streamer" / "models"
    return Path(os.environ.get("STREAMER_MODELS") or usual) / "transkun-2.0.pt"


def is_fetched() -> bool:
    return os.access(weights_path(), os.R_OK)


def is_intact() -> bool:
    return is_fetched() and _sha256(weights_path()) == CHECKPOINT_SHA256


def fetch(source: Path | None = None) -> Path:
    """Store the weights from the user's package index, or from `source`: the wheel, or the checkpoint in it."""
    target = weights_path()
    with naming(target.parent):
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=target.parent)
    with scratch as folder:
        source = source or _download(Path(folder))
        with naming(source):
            checkpoint = _checkpoint_in(source)
        with naming(target):
            (draft := Path(folder, "draft")).write_bytes(checkpoint)
            draft.replace(target)
    return target


def _download(folder: Path) -> Path:
    """pip knows the user's index, proxy and certificates. Asked for a wheel alone, it builds and runs nothing."""
    if find_spec("pip"):
        pip = [sys.executable, "-P", "-m", "pip"]
    elif uv := shutil.which("uv"):
        pip = [uv, "tool", "run", "pip"]
    elif program := shutil.which("pip3") or shutil.which("pip"):
        pip = [program]
    else:
        raise InputError(f"pip is not installed; download {WHEEL} from the package index, and name it with --from")
    options = ["--no-deps", "--only-binary", ":all:", "--disable-pip-version-check", "--no-input", "--quiet"]
    command = [*pip, "download", *options, "--dest", str(folder), PACKAGE]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode or not (folder / WHEEL).exists():
        cause = "".join(done.stderr.strip().splitlines()[-1:]).removeprefix("ERROR: ")
        raise InputError(f"pip could not get {PACKAGE} ({cause}); download {WHEEL} elsewhere, and name it with --from")
    return folder / WHEEL


def _checkpoint_in(source: Path) -> bytes:
    digest = _sha256(source)
    if digest == CHECKPOINT_SHA256:
        return source.read_bytes()
    if digest != WHEEL_SHA256:
        raise InputError(f"this is not {WHEEL}, or it is damaged: its SHA-256 is {digest}, and not {WHEEL_SHA256}")
    with zipfile.ZipFile(source) as wheel:
        return wheel.read(CHECKPOINT)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def load_weights() -> dict[str, "Array"]:
    """By the author's names. Raises InputError if they are missing or damaged."""
    if not is_fetched():
        raise InputError(NOT_FETCHED)
    with naming(path := weights_path()):
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() != CHECKPOINT_SHA256:
            raise InputError(f"the piano model is damaged: {HOW_TO_FETCH}")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return dict(_TensorReader(archive).load()["state_dict"])


class _TensorReader(pickle.Unpickler):
    """Reads a torch checkpoint of contiguous float32 tensors. It can call nothing but the three things below."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        super().__init__(io.BytesIO(archive.read("2.0/data.pkl")))
        self._archive = archive

    def find_class(self, module: str, name: str) -> Any:
        allowed = {"OrderedDict": _Tensors, "FloatStorage": "<f4", "_rebuild_tensor_v2": _tensor}
        if name not in allowed:
            raise pickle.UnpicklingError(f"{module}.{name} is not part of a tensor")
        return allowed[name]

    def persistent_load(self, pid: Any) -> "Array":
        import numpy as np

        _, dtype, key, *_ = pid
        return np.frombuffer(self._archive.read(f"2.0/data/{key}"), dtype)


class _Tensors(dict[str, Any]):
    """A dict on which torch may set attributes."""


def _tensor(storage: "Array", offset: int, shape: tuple[int, ...], *_: Any) -> "Array":
    return storage[offset : offset + math.prod(shape)].reshape(shape)
