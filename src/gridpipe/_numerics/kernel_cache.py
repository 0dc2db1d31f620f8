"""Where compiled kernels are kept."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def digest(*sources: Path) -> str:
    return hashlib.sha256(b"".join(each.read_bytes() for each in sources)).hexdigest()[:12]


@cache
def cache_folder() -> Path:
    """The first place that can be written."""
    # numba notices edits to a kernel's own file only. Kernels also depend on these two.
    name = f"kernels-{digest(*map(Path(__file__).with_name, ('jit.py', 'lanes.py')))}"
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("gridpipe"), ".snakemake"):
        if not root or (root == ".snakemake" and not Path(root).is_dir()):
            continue
        folder = Path(root, name).absolute()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="gridpipe-kernels-"))
