"""Tasks that run in a peer's own environment, on arrays that a benchmark saved.

Each prints its result as JSON.
"""

import json
import os
import sys
import time
from contextlib import suppress

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg")

import numpy as np


def per_shuffle(score, data, n):
    """The median seconds, so that a first slow call does not count against the peer."""
    times = []
    for shift_s in np.linspace(20, data["time_s"][-1] - 20, n):
        started = time.perf_counter()
        # ephysiopy fails on some shuffled maps. Those are not timed.
        with suppress(IndexError):
            score(np.sort((data["spikes_s"] + shift_s) % data["time_s"][-1]))
            times.append(time.perf_counter() - started)
    return float(np.median(times))


def ephysiopy(data):
    from ephysiopy.common.binning import RateMap
    from ephysiopy.common.ephys_generic import PosCalcsGeneric
    from ephysiopy.common.fieldcalcs import grid_field_props

    xy, side_cm, time_s = data["xy_cm"], float(data["side_cm"]), data["time_s"]
    positions = PosCalcsGeneric(*(xy.T + side_cm / 2), ppm=100, convert2cm=True)
    positions.xyTS, positions.sample_rate = time_s, 25
    positions.postprocesspos({"SampleRate": 25})
    maps = RateMap(positions, binsize=float(data["bin_cm"]))

    def score(spikes_s):
        rate = maps.get_map(np.bincount(np.searchsorted(time_s, spikes_s), minlength=time_s.size))
        assert abs(len(rate.binned_data[0]) - side_cm / data["bin_cm"]) <= 2
        return grid_field_props(maps.autoCorr2D(rate, ~np.isfinite(rate.binned_data[0])))["gridscore"]

    return per_shuffle(score, data, 40)


def spatial_maps(data):
    import spatial_maps as peer

    (x, y), side_m, time_s = (
        (data["xy_cm"].T + data["side_cm"] / 2) / 100,
        float(data["side_cm"]) / 100,
        data["time_s"],
    )
    maps = peer.SpatialMap(0.033, [side_m, side_m], float(data["bin_cm"]) / 100)
    return per_shuffle(
        lambda spikes_s: peer.gridness(maps.rate_map(x, y, time_s, spikes_s, mask_zero_occupancy=False)),
        data,
        20,
    )


def opexebo(data):
    from opexebo import analysis, general

    xy, side_cm, time_s = data["xy_cm"].T, float(data["side_cm"]), data["time_s"]
    options = {"bin_width": float(data["bin_cm"]), "limits": (-side_cm / 2, side_cm / 2) * 2}
    occupancy = analysis.spatial_occupancy(time_s, xy, side_cm, **options)[0]

    def score(spikes_s):
        rate = analysis.rate_map(
            occupancy,
            np.array([spikes_s, *(np.interp(spikes_s, time_s, each) for each in xy)]),
            side_cm,
            **options,
        )
        return analysis.grid_score(analysis.autocorrelation(general.smooth(rate, 1)))[0]

    return per_shuffle(score, data, 10)


def pointpats(data):
    import pointpats as peer

    started = time.perf_counter()
    peer.l_test(data["points"], support=128, n_simulations=99, keep_simulations=True, n_jobs=1)
    return (time.perf_counter() - started) / 99


def opexebo_screening(data):
    from opexebo import analysis

    time_s, rows = np.ma.masked_equal(data["time_s"], 0), []
    directions = analysis.angular_occupancy(data["sample_s"], data["direction_rad"], bin_width=6)[0]
    for unit, (rate, raw) in enumerate(zip(data["rate_hz"], data["raw_hz"], strict=True)):
        stats, spikes_s = analysis.rate_map_stats(np.ma.masked_invalid(rate), time_s), data[f"spikes_{unit}"]
        fields, labels = analysis.place_field(np.ma.masked_invalid(rate))
        curve = analysis.tuning_curve(
            directions, data["direction_rad"][np.searchsorted(data["sample_s"], spikes_s) - 1], bin_width=6
        )
        speeds = analysis.speed_score(
            spikes_s,
            data["sample_s"],
            data["speed_cm_s"],
            bandpass="fixed",
            lower_bound_speed=2,
            upper_bound_speed=200,
            sigma=0.25,
        )[0]
        rows.append(
            {
                "gridness": analysis.grid_score(analysis.autocorrelation(rate))[0],
                "mean_rate_hz": stats["mean_rate"],
                "peak_rate_hz": stats["peak_rate"],
                "information_bits_spike": stats["spatial_information_content"],
                "sparsity": stats["sparsity"],
                "coherence": analysis.rate_map_coherence(np.ma.masked_invalid(raw)),
                "n_fields": len(fields),
                "border_score": analysis.border_score(
                    np.ma.masked_invalid(rate), labels, [{"field_map": each["map"]} for each in fields], "s"
                )[0],
                "direction_length": analysis.tuning_curve_stats(curve)["hd_mvl"],
                "speed_score": speeds["2015"],
            }
        )
    return [{name: float(value) for name, value in row.items()} for row in rows]


def canns(data):
    """One barcode without shuffles. Its defaults stop at dimension 1."""
    from canns.analyzer.data import SpikeEmbeddingConfig, TDAConfig, embed_spike_trains, tda_vis

    trains = {cell: data[f"spikes_{cell}"] for cell in range(int(data["n_cells"]))}
    # It asks for positions even when no filter of speed uses them.
    recording = {"spike": trains, "t": data["span_s"], "x": None, "y": None}
    started = time.process_time()
    rates = embed_spike_trains(recording, SpikeEmbeddingConfig(speed_filter=False))[0]
    found = tda_vis(rates, TDAConfig(show=False, progress_bar=False))
    cpu_s = time.process_time() - started
    births, deaths = found["persistence"]["dgms"][1].T
    return {"cpu_s": cpu_s, "longest_loops": np.sort(deaths - births)[::-1][:5].tolist()}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](dict(np.load(sys.argv[2])))))
