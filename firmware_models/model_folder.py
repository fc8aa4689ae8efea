"""A model on disk: ONNX graphs and a JSON manifest that lists their checksums."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmware_models.durable import write_atomically
from firmware_models.errors import ModelError
from firmware_models.onnx_graph import OnnxGraph

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
MAX_MANIFEST_BYTES = 4 * 2**20
MAX_GRAPH_BYTES = 128 * 2**20
SHIPPED = Path(__file__).parent / "shipped"

_REMEDY = "copy the model folder again, or train a new one"


@dataclass(frozen=True)
class ModelFolder:
    """A folder whose checksums hold. `details` is the kind's own part: inputs, scaling, thresholds, training."""

    path: Path
    kind: str
    version: str
    details: dict[str, Any]
    graphs: Mapping[str, bytes]

    def graph(self, name: str) -> OnnxGraph:
        if name not in self.graphs:
            raise ModelError(f"{self.path}: the model has no graph '{name}'; {_REMEDY}")
        return OnnxGraph(self.graphs[name], f"{self.path} ({name})")


def save_model(path: Path, kind: str, graphs: Mapping[str, bytes], details: Mapping[str, Any]) -> ModelFolder:
    """Write a model, replacing any in `path`.

    Graphs are named by their content and the manifest goes last, so an interrupted save leaves the old model whole.
    """
    path.mkdir(parents=True, exist_ok=True)
    outdated: set[str] = set()
    with suppress(ModelError), reading_manifest(path):
        outdated = {entry["file"] for entry in _read_manifest(path)["graphs"].values()}
    entries = {}
    for name, content in graphs.items():
        digest = hashlib.sha256(content).hexdigest()
        entries[name] = {"file": f"{name}-{digest[:8]}.onnx", "sha256": digest}
        write_atomically(path / entries[name]["file"], content)
    manifest = {"format_version": FORMAT_VERSION, "kind": kind, **details, "graphs": entries}
    manifest = json.loads(json.dumps(manifest, allow_nan=False))
    manifest["checksum"] = _checksum(manifest)
    write_atomically(path / MANIFEST, json.dumps(manifest, indent=1).encode() + b"\n")
    for file in path.glob("*.onnx"):
        if file.name in outdated - {entry["file"] for entry in entries.values()}:
            file.unlink()
    return open_model(path, kind)


def open_model(path: Path, kind: str | None = None) -> ModelFolder:
    """Read and verify a model folder, of any kind if `kind` is None."""
    with reading_manifest(path):
        manifest = _read_manifest(path)
        found, checksum = manifest.pop("kind"), manifest.pop("checksum")
        if kind is not None and found != kind:
            raise ModelError(f"{path}: this is a model for '{found}', and one for '{kind}' is needed")
        graphs = {name: _read_graph(path, entry) for name, entry in manifest.pop("graphs").items()}
        del manifest["format_version"]
    return ModelFolder(path, str(found), checksum[:12], manifest, graphs)


@contextmanager
def reading_manifest(path: Path) -> Iterator[None]:
    """Turn the errors of picking values out of a manifest into a refusal that names the folder."""
    try:
        yield
    except ModelError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ModelError(f"{path / MANIFEST}: not a usable manifest ({error!r:.120}); {_REMEDY}") from error


def _read_manifest(path: Path) -> dict[str, Any]:
    manifest = json.loads(_read_file(path / MANIFEST, MAX_MANIFEST_BYTES))
    if manifest["format_version"] > FORMAT_VERSION:
        raise ModelError(
            f"{path}: model format {manifest['format_version']} is newer than this bladewatch reads "
            f"({FORMAT_VERSION}); upgrade bladewatch"
        )
    if manifest["checksum"] != _checksum(manifest):
        raise ModelError(f"{path / MANIFEST}: damaged or edited (its checksum differs); {_REMEDY}")
    return manifest


def _read_graph(path: Path, entry: Mapping[str, str]) -> bytes:
    file = path / Path(entry["file"]).name
    content = _read_file(file, MAX_GRAPH_BYTES)
    if hashlib.sha256(content).hexdigest() != entry["sha256"]:
        raise ModelError(f"{file}: damaged (its checksum differs from the manifest's); {_REMEDY}")
    return content


def _read_file(file: Path, limit: int) -> bytes:
    try:
        if file.stat().st_size > limit:
            raise ModelError(f"{file}: larger than the limit of {limit // 2**20} MiB; {_REMEDY}")
        return file.read_bytes()
    except OSError as error:
        raise ModelError(f"{file}: {error.strerror}; name a folder that a train command wrote") from error


def _checksum(manifest: Mapping[str, Any]) -> str:
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, allow_nan=False).encode()).hexdigest()
