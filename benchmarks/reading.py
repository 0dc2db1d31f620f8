"""Time and memory of the ingest job for large files."""

import numpy as np
import writers
from common import fresh, job_costs, table
from projects import SQUARE, Project, grid_session, write_tables


def ingest(name, write):
    project = Project(fresh("reading")).set(arenas={"box": SQUARE})
    files = write_tables(project.root / "data/s", *grid_session(0, 1, duration_s=4600)) | write(
        project.root / "data"
    )
    project.add("s", "rat", **files).run("ingest")
    return name, *job_costs(project).loc["ingest", ["wall_s", "peak_mb"]]


def phy(n):
    def write(folder):
        np.save(folder / "spike_times.npy", np.linspace(0, 4600 * 30_000, n).astype(np.uint64))
        np.save(
            folder / "spike_clusters.npy", np.random.default_rng(0).integers(1000, size=n, dtype=np.int32)
        )
        return {"spikes": folder / "spike_times.npy", "spike_sample_rate_hz": 30_000}

    return write


def video(n):
    def write(folder):
        path, settings = writers.neuralynx(folder, np.linspace(0, 4600, n), np.zeros((n, 2)))
        return {"positions": path, **settings}

    return write


if __name__ == "__main__":
    cases = {
        "phy, 5 million spikes": phy(5_000_000),
        "phy, 50 million": phy(50_000_000),
        ".nvt, 25 MB": video(13_765),
        ".nvt, 252 MB": video(137_645),
    }
    table(("input", "time (s)", "peak (MB)"), (ingest(*each) for each in cases.items()))
    fresh("reading")
