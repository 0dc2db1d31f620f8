"""One session as pynapple's objects."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridpipe._export.units import observed, session_span, unit_columns
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._store.hdf5 import StoredFile
from gridpipe.errors import InputError
from gridpipe.space.support import Support
from gridpipe.space.tracking import Trajectory


def _tracked(trajectory: Trajectory) -> Support:
    time_s = trajectory.start_s + trajectory.time_s
    return Support(np.column_stack([time_s[:-1], time_s[1:]])[trajectory.joined])


def _running(trajectory: Trajectory) -> Support:
    """Each sample that is kept stands for the nearer half of its two steps, as in the rate maps."""
    time_s = trajectory.start_s + trajectory.time_s
    edges_s = np.concatenate([time_s[:1], (time_s[:-1] + time_s[1:]) / 2, time_s[-1:]])
    return Support(np.column_stack([edges_s[:-1], edges_s[1:]])[trajectory.kept]) & _tracked(trajectory)


def pynapple_session(ingested: StoredFile, cleaned: StoredFile, cells: pa.Table | None) -> dict[str, Any]:
    try:
        import pynapple as nap
    except ImportError:
        raise InputError("to_pynapple needs pynapple. Install it: pip install pynapple") from None

    def intervals(support: Support) -> Any:
        return nap.IntervalSet(*support.intervals_s.T.copy())

    ingest = Ingest.open(ingested.path)
    trajectory = Positions.open(cleaned.path).cleaned
    span = session_span(ingest)
    if not span:
        raise InputError(f"session {ingest.session} holds no recorded time. Check its files.")
    supports = observed(ingest, span)
    # Time in which no unit was recorded must not lower the rates.
    recorded = Support(np.vstack([each.intervals_s for each in supports])) if any(supports) else span
    trains = {}
    for row, support in enumerate(supports):
        times_s = ingest.spike_times_s[row]
        trains[row] = nap.Ts(times_s[support.contains(times_s)], time_support=intervals(recorded))
    results = {
        each.about.declared: each.values for each in unit_columns(ingest, cells) if each.about.declared
    }
    session = {
        "units": nap.TsGroup(trains, intervals(recorded), metadata=pd.DataFrame(results) if trains else None),
        "observed": {row: intervals(support) for row, support in enumerate(supports)},
    }
    if trajectory is not None:
        session["position"] = nap.TsdFrame(
            trajectory.start_s + trajectory.time_s,
            np.column_stack([trajectory.xy_cm, trajectory.speed_cm_s, trajectory.direction_deg]),
            columns=["x_cm", "y_cm", "speed_cm_s", "direction_deg"],
            time_support=intervals(_tracked(trajectory)),
        )
        session["running"] = intervals(_running(trajectory))
    return session
