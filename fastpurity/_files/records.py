"""The JSON record beside a saved array. docs/files.md describes the format."""

import json
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fastpurity._files.replacing import replacing

Record: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
_FIELDS = {"kind": str, "total": int, "done": int, "law": dict, "key": str, "stream_version": int}


class RunPaths(NamedTuple):
    """The files of one run. Until it ends, it touches only the last three."""

    data: Path
    record: Path
    partial_data: Path
    partial_record: Path
    lock: Path

    @classmethod
    def beside(cls, path: Any) -> Self:
        data = Path(path)
        data = data.resolve() if data.is_symlink() or not data.name else data
        endings = ".json", ".partial", ".partial.json", ".lock"
        return cls(data, *(data.parent / (data.name + ending) for ending in endings))


def layout(record: Record) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and dtype of the finished array."""
    total, dim = record["total"], record["law"]["dim"]
    if record["kind"] == "spectra":
        return (total, dim), np.dtype(np.float64)
    return (total, dim, dim), np.dtype(record["law"]["dtype"])


def write(path: Path, record: Record) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def read(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: it is not valid JSON ({error})") from None
    if not isinstance(record, dict) or record.get("format") != "fastpurity":
        raise ValueError(f"{path} is not the record of a fastpurity run")
    if type(version := record.get("format_version")) is not int:
        raise ValueError(f"{path} is damaged: its format version, {version!r}, is not an integer")
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release of "
            f"fastpurity reads version {FORMAT_VERSION}; upgrade it"
        )
    for name, kind in _FIELDS.items():
        if type(record.get(name)) is not kind:
            raise ValueError(f"{path} is damaged: its entry {name!r} is missing or wrong")
    try:
        layout(record)
    except (KeyError, TypeError, ValueError, SyntaxError):
        raise ValueError(f"{path} is damaged: its law has no usable dim and dtype") from None
    if not 0 <= record["done"] <= record["total"]:
        raise ValueError(f"{path} is damaged: it counts {record['done']} of {record['total']} done")
    return record


def differences(stored: Record, wanted: Record) -> list[str]:
    """In words, what would make two runs write different bytes."""
    was, now = ({**record, **record["law"]} for record in (stored, wanted))
    names = ["stream_version", "kind", "total", *wanted["law"]]
    if was["key"] != now["key"]:
        names.append("key" if was.get("seed") == now["seed"] else "seed")
    return [
        f"{name.replace('_', ' ')} {was.get(name)!r}, not {now[name]!r}"
        for name in names
        if was.get(name) != now[name]
    ]
