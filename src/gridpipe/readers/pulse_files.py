"""Work out what `spike_pulses` and `position_pulses` name. Imports nothing heavy."""

import glob
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridpipe.errors import InputError

#: The value of `position_pulses` for one pulse to a frame.
FRAMES = "frames"
_COLUMN = "column:"
#: Open Ephys' files of states and of sample numbers, from version 0.6 and before it.
_TTL_NAMES = (("states.npy", "sample_numbers.npy"), ("channel_states.npy", "timestamps.npy"))
_MAX_STRUCTURE_BYTES = 50_000_000


@dataclass(frozen=True)
class TtlFolder:
    """The events of one Open Ephys stream, and the signal that they belong to."""

    states: Path
    event_samples: Path
    signal_samples: Path
    structure: Path
    rate_hz: float
    #: A stream with more channels, from which the spikes more likely come. Empty if there is none.
    larger_stream: str
    #: The same events in seconds, which versions from 0.6 save too.
    event_times: Path | None = None


def names_frames(value: str) -> bool:
    return value.casefold() == FRAMES


def column_in(value: str) -> str | None:
    return value[len(_COLUMN) :].strip() if value.casefold().startswith(_COLUMN) else None


def find_pulses(pattern: str, root: Path) -> Path | TtlFolder:
    """Resolve a file of times or an Open Ephys TTL folder."""
    path = _only_match(pattern, root)
    is_ttl_file = any(path.name in names for names in _TTL_NAMES) and _ttl_names(path.parent)
    if is_ttl_file:
        return _ttl_folder(path.parent)
    return _ttl_folder(path) if path.is_dir() else path


def pulse_files(value: str, root: Path) -> tuple[Path, ...]:
    """Every file whose content matters, besides the positions' own."""
    if names_frames(value) or column_in(value) is not None:
        return ()
    found = find_pulses(value, root)
    if isinstance(found, Path):
        return (found,)
    files = (found.states, found.event_samples, found.signal_samples, found.structure, found.event_times)
    return tuple(path for path in files if path)


def _only_match(pattern: str, root: Path) -> Path:
    spelling = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111
    if (root / spelling).exists():
        return root / spelling
    names = glob.glob(spelling, root_dir=root, recursive=True)  # noqa: PTH207
    if len(names) > 1:
        raise InputError(f"{pattern} matches {len(names)} files of pulses. Name one of them.")
    if not names:
        raise InputError(
            f"the pulses {pattern} do not exist. Correct the path; it is relative to the project folder. "
            f"For a column of the position table, write position_pulses as {_COLUMN}NAME."
        )
    return root / names[0]


def _ttl_names(folder: Path) -> tuple[str, str] | None:
    return next((names for names in _TTL_NAMES if all((folder / name).is_file() for name in names)), None)


def _ttl_folder(folder: Path) -> TtlFolder:
    names = _ttl_names(folder)
    if names is None:
        raise InputError(
            f"the folder {folder} holds no Open Ephys events. Name a file of times, "
            "or a folder such as recording1/events/STREAM/TTL."
        )
    # Going up by .. also works when the TTL folder is reached through a link.
    is_nested = len(folder.parents) > 2 and folder.parents[1].name == "events"
    recording = folder.parents[2] if is_nested else (folder / "../../..").resolve()
    structure = recording / "structure.oebin"
    if not structure.is_file():
        raise InputError(
            f"{folder} needs its recording's structure.oebin, three folders up, for the sample rate. "
            "Keep the folders as Open Ephys wrote them."
        )
    try:
        if structure.stat().st_size > _MAX_STRUCTURE_BYTES:
            raise ValueError(f"over {_MAX_STRUCTURE_BYTES:,} bytes")
        described = json.loads(structure.read_bytes())
        stream = _signal_stream(described, folder)
        rate_hz = float(stream["sample_rate"])
        if not 0 < rate_hz < float("inf"):
            raise ValueError(f"a sample rate of {rate_hz}")
        largest = max(described["continuous"], key=lambda each: each.get("num_channels", 0))
        is_smaller = stream.get("num_channels", 0) < largest.get("num_channels", 0)
        larger_stream = largest["folder_name"].strip("/") if is_smaller else ""
        signal_samples = recording / "continuous" / stream["folder_name"] / names[1]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{structure} cannot be read ({error}). Copy it again.") from None
    if not signal_samples.is_file():
        raise InputError(
            f"{signal_samples} does not exist. It tells at which sample the sorted signal starts; "
            "copy it from the recording."
        )
    seconds = folder / "timestamps.npy"
    event_times = seconds if seconds.name not in names and seconds.is_file() else None
    return TtlFolder(
        folder / names[0], folder / names[1], signal_samples, structure, rate_hz, larger_stream, event_times
    )


def _signal_stream(described: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The continuous stream in whose samples these events are counted."""
    name = folder.resolve().parent.name
    streams = described["continuous"]
    found = [each for each in streams if each["folder_name"].strip("/") == name]
    if not found:
        # A plugin's events lie under the plugin's name, and state their stream.
        events = [each for each in described["events"] if each["folder_name"].split("/")[0] == name]
        stated = {each.get("stream_name") for each in events}
        found = [each for each in streams if each.get("stream_name") in stated]
    if len(found) != 1:
        raise InputError(
            f"{folder} cannot be tied to one continuous stream in structure.oebin. "
            "Name the TTL folder of the stream that was sorted."
        )
    return found[0]
