from .bootstrap import MapResampler, phase_error_cm
from .clock_check import ClockScan, scan_clock
from .correlograms import autocorrelogram, crosscorrelogram
from .covariates import Covariate, CovariateTest, covariate_test
from .field_shuffles import FieldShuffleResult, FieldShuffleTest
from .grid_score import GridnessResult, GridnessTest, gridness
from .lattice_fit import LatticeFit, fit_lattice, refit_lattice
from .local_scores import (
    Epoch,
    LocalMeans,
    covariate_r,
    epoch_means,
    in_epochs,
    onset_means,
    region_means,
    tile_means,
    time_course,
)
from .ratemaps import Occupancy, map_occupancy
from .screening import Screener, Screening, adaptive_rate_map, coherence, information_bits_spike, sparsity
from .session import Session
from .spike_scores import SpikeScores, find_spacing, mean_orientation_deg, score_spikes, shuffle_p
from .unit import Unit
from .unit_map import RateMap

__all__ = [
    "ClockScan",
    "Covariate",
    "CovariateTest",
    "Epoch",
    "FieldShuffleResult",
    "FieldShuffleTest",
    "GridnessResult",
    "GridnessTest",
    "LatticeFit",
    "LocalMeans",
    "MapResampler",
    "Occupancy",
    "RateMap",
    "Screener",
    "Screening",
    "Session",
    "SpikeScores",
    "Unit",
    "adaptive_rate_map",
    "autocorrelogram",
    "coherence",
    "covariate_r",
    "covariate_test",
    "crosscorrelogram",
    "epoch_means",
    "find_spacing",
    "fit_lattice",
    "gridness",
    "in_epochs",
    "information_bits_spike",
    "map_occupancy",
    "mean_orientation_deg",
    "onset_means",
    "phase_error_cm",
    "refit_lattice",
    "region_means",
    "scan_clock",
    "score_spikes",
    "shuffle_p",
    "sparsity",
    "tile_means",
    "time_course",
]
