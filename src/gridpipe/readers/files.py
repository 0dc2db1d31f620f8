"""Work out from their names which files make up a recording, and in which format. Imports nothing heavy."""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path

from gridpipe.errors import InputError

_TABLES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".parquet", ".npz")
_BY_SUFFIX = {
    **dict.fromkeys(_TABLES, "table"),
    **dict.fromkeys((".t", ".t32", ".t64", "._t", "._t32", "._t64"), "mclust"),
    **dict.fromkeys((".set", ".pos", ".cut"), "axona"),
    ".mat": "matlab",
    ".nwb": "nwb",
    ".nvt": "neuralynx",
    ".h5": "deeplabcut",
}
#: phy's tables of clusters. Where two have the same column, the later one wins.
CLUSTER_TABLES = (
    "cluster_KSLabel.tsv",
    "cluster_si_unit_ids.tsv",
    "cluster_channel_group.tsv",
    "cluster_info.tsv",
    "cluster_groups.csv",
    "cluster_group.tsv",
)
_PHY_FILES = (
    "spike_times.npy",
    "spike_times_sec_adj.npy",
    "spike_clusters.npy",
    "spike_templates.npy",
    "spike_positions.npy",
    "templates.npy",
    "template_ind.npy",
    "templates_ind.npy",
    "whitening_mat_inv.npy",
    "channel_positions.npy",
    "channel_shanks.npy",
    "channel_groups.npy",
    "params.py",
    *CLUSTER_TABLES,
)
_KLUSTERS = (
    re.compile(r"(?P<base>.+)\.(?P<kind>res|clu)\.(?P<group>\d+)"),
    re.compile(r"(?P<base>.+)\.(?P<group>\d+)\.(?P<kind>res|clu)"),
)
#: How many folders down a probe's folder is looked for.
_PROBE_DEPTH = 4
_NAMES_SPIKES = re.compile(r"spike|unit|cell|t\d+_?c\d+", re.IGNORECASE)
_CELL_EXPLORER = ".spikes.cellinfo.mat"
#: Ends each message about a session that lacks positions.
OR_REST = "For sleep or rest without tracking, use an arena with {shape: rest} and leave positions empty."
_KNOWN = (
    "tables (.csv, .tsv, .txt, .xlsx, .parquet, .npz), .mat, .nwb, Axona, phy, "
    "MClust, Klusters, .nvt, DeepLabCut, SLEAP, Motive, CellExplorer"
)


@dataclass(frozen=True)
class Source:
    format: str
    #: Every file whose content matters, companions included, in order of name.
    files: tuple[Path, ...]

    @property
    def watched(self) -> list[Path]:
        """The files, and those that a reader consults beside them."""
        bases = [
            str(path).removesuffix(_CELL_EXPLORER)
            for path in self.files
            if path.name.endswith(_CELL_EXPLORER)
        ]
        beside = [
            Path(base + ending) for base in bases for ending in (".cell_metrics.cellinfo.mat", ".session.mat")
        ]
        return [*self.files, *filter(Path.is_file, beside)]


@dataclass(frozen=True)
class KlustersName:
    base: str
    #: res or clu.
    kind: str
    group: str


def klusters_name(path: Path) -> KlustersName | None:
    """The parts of a name such as base.res.1 or base.1.res."""
    match = _KLUSTERS[0].fullmatch(path.name) or _KLUSTERS[1].fullmatch(path.name)
    return KlustersName(**match.groupdict()) if match else None


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts unit 2 before unit 10."""
    parts = re.split(r"([0-9]{1,18})", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _format_of(path: Path) -> str | None:
    if path.name in _PHY_FILES:
        return "phy"
    return "klusters" if klusters_name(path) else _BY_SUFFIX.get(path.suffix.lower())


def _listing(folder: Path) -> list[Path]:
    # Hidden files include the ._ twins that macOS leaves, and ~$ files are Excel's locks.
    return [path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$"))]


def _matches(pattern: str, root: Path) -> list[Path]:
    for spelling in dict.fromkeys((pattern, pattern.replace("\\", "/"))):
        literal = root / os.path.expanduser(spelling)  # noqa: PTH111
        if literal.exists():
            return [literal]
        names = glob.glob(os.path.expanduser(spelling), root_dir=root, recursive=True)  # noqa: PTH111, PTH207
        found = [root / name for name in names if not Path(name).name.startswith("~$")]
        if found:
            return found
    what = "matches no file" if glob.has_magic(pattern) else "does not exist"
    raise InputError(f"{pattern} {what}. Correct the path; it is relative to the project folder.")


def find_source(pattern: str, root: Path, holds: str) -> Source:
    """Resolve a file, folder or glob that `holds` spikes or positions."""
    paths = _matches(pattern, root)
    if len(paths) == 1 and paths[0].is_dir():
        paths = _from_folder(paths[0], pattern, holds)
    elif holds == "spikes" and not any(map(_format_of, paths)):
        paths = [each for path in paths if path.is_dir() for each in _probes_under(path)] or paths
    paths = [path for path in paths if path.is_file()]
    formats = {kind for kind in map(_format_of, paths) if kind}
    if not formats:
        packed = paths and paths[0].suffix in (".zip", ".gz")
        advice = "Unpack it first." if packed else f"gridpipe reads {_KNOWN}."
        if paths and paths[0].suffix == ".slp":
            advice = "Export it from SLEAP as an analysis H5 or CSV file."
        raise InputError(f"{pattern} is in no format that gridpipe knows. {advice}")
    if len(formats) > 1:
        raise InputError(f"{pattern} mixes formats ({', '.join(sorted(formats))}). Use a narrower pattern.")
    kind = formats.pop()
    paths = [path for path in paths if _format_of(path)]
    if holds == "spikes" and kind in ("neuralynx", "deeplabcut"):
        raise InputError(
            f"{pattern} is a video tracker's file, which holds no spikes. Name it under positions."
        )
    if holds == "positions" and kind in ("phy", "mclust", "klusters"):
        raise InputError(
            f"{pattern} is in {kind} format, which holds no positions. Fill in the positions column. "
            f"{OR_REST}"
        )
    paths = _with_companions(kind, paths, pattern, holds)
    if not paths and kind == "axona" and holds == "positions":
        raise InputError(
            f"{pattern} has no .pos file beside it. Put it there, or fill in the positions column. {OR_REST}"
        )
    for path in paths:
        if not os.access(path, os.R_OK):
            raise InputError(f"{path} may not be read. Check its permissions.")
    return Source(kind, tuple(sorted(set(paths), key=lambda path: natural_order(str(path)))))


def _from_folder(folder: Path, pattern: str, holds: str) -> list[Path]:
    """A sorter's or a recording system's own files win over the notes that lie beside them."""
    files = _listing(folder)
    preferred = ("phy", "klusters", "mclust", "axona") if holds == "spikes" else ("neuralynx", "axona")
    for kind in (*preferred, "nwb", "matlab", "table"):
        if kind == "matlab" and holds == "spikes" and (probes := _probes_instead(folder, files)):
            return probes
        chosen = [path for path in files if _format_of(path) == kind]
        # Axona folders can hold .clu files too, but never .res.
        if chosen and (kind != "klusters" or any(".res" in path.suffixes for path in chosen)):
            # MClust marks clusters that its user doubted with an underscore.
            return [path for path in chosen if not path.suffix.startswith("._")] or chosen
    aside = f" {OR_REST}" if holds == "positions" else ""
    raise InputError(
        f"the folder {pattern} holds no {holds} in a known format. gridpipe reads {_KNOWN}.{aside}"
    )


def _probes_instead(folder: Path, files: list[Path]) -> list[Path]:
    """The sorted probes below a folder, unless its own tables or MATLAB files are named as spikes."""
    has_own = any(_format_of(path) and _NAMES_SPIKES.search(path.stem) for path in files)
    return [] if has_own else _probes_under(folder)


def _probes_under(folder: Path, depth: int = _PROBE_DEPTH) -> list[Path]:
    """The spike_times.npy of each sorter's folder here or below. Copies inside such a folder do not count."""
    if (folder / "spike_times.npy").is_file():
        # Open Ephys gives the same name to the threshold crossings that it saves with their waveforms.
        return [] if (folder / "spike_electrode_indices.npy").exists() else [folder / "spike_times.npy"]
    if not depth or not os.access(folder, os.R_OK):
        return []
    below = [path for path in folder.iterdir() if path.is_dir() and not path.name.startswith(".")]
    return [each for path in below for each in _probes_under(path, depth - 1)]


def _with_companions(kind: str, paths: list[Path], pattern: str, holds: str) -> list[Path]:
    if kind == "phy":
        folders = {path.parent for path in paths}
        return [folder / name for folder in folders for name in _PHY_FILES if (folder / name).is_file()]
    if kind not in ("klusters", "axona"):
        return paths
    folder = paths[0].parent
    stems = {(path.parent, _recording_name(kind, path)) for path in paths}
    if len(stems) > 1:
        raise InputError(f"{pattern} covers {len(stems)} {kind} recordings. Name one of them.")
    stem = re.escape(stems.pop()[1])
    if kind == "klusters":
        groups = "|".join(name.group for name in map(klusters_name, paths) if name)
        wanted = rf"{stem}\.(xml|(res|clu)\.({groups})|({groups})\.(res|clu))"
    elif holds == "positions":
        wanted = rf"{stem}\.(pos|set)"
    else:
        cuts = [path.stem.rpartition("_")[2] for path in paths if path.suffix.lower() == ".cut"]
        numbers = "|".join(map(re.escape, cuts)) if len(cuts) == len(paths) else r"\d+"
        wanted = rf"{stem}(\.set|\.({numbers})|_({numbers})\.cut)"
    return [path for path in _listing(folder) if re.fullmatch(wanted, path.name, re.IGNORECASE)]


def _recording_name(kind: str, path: Path) -> str:
    if kind == "axona":
        return re.sub(r"_\d+$", "", path.stem) if path.suffix.lower() == ".cut" else path.stem
    return path.name.rsplit(".", 2)[0]
