library:
  gridpipe.cells:
    ClockScan:
      bases: []
      attributes: [drift_ppm, duration_s, end_lag_s, information_z, lags_s, margin_s, n_units, part_lag_s, part_time_s,
        peak_z, start_lag_s, verdict]
      methods:
        __init__: [self, verdict, start_lag_s, end_lag_s, margin_s, duration_s, peak_z, n_units, lags_s, information_z,
          part_time_s, part_lag_s]
    Covariate:
      bases: []
      attributes: [is_stepped, shape, time_s, values]
      methods:
        at: [self, times_s]
        __init__: [self, time_s, values, shape='auto']
    CovariateTest:
      bases: []
      attributes: [p, r]
      methods:
        __init__: [self, r, p]
    Epoch:
      bases: []
      attributes: [end_s, label, start_s]
      methods:
        __init__: [self, label, start_s, end_s]
    FieldShuffleResult:
      bases: []
      attributes: [gridness, p, shuffled]
      methods:
        __init__: [self, gridness, p, shuffled]
    FieldShuffleTest:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, '*', shuffles=100, stop_after=5, smoothing_cm=6.0, seed=0]
    GridnessResult:
      bases: []
      attributes: [gridness, p, shuffled]
      methods:
        __init__: [self, gridness, p, shuffled]
    GridnessTest:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, '*', shuffles=1000, min_shift_s=20.0, seed=0]
    LatticeFit:
      bases: []
      attributes: [lattice, methods_agree, peak_covariance_cm2, r2]
      methods:
        __init__: [self, lattice, r2, methods_agree, peak_covariance_cm2]
    LocalMeans:
      bases: []
      attributes: [n_spikes, orientation_deg, psi, score_sum, symmetry, turn_sum]
      methods:
        pool: [parts]
        __init__: [self, n_spikes, score_sum, turn_sum, symmetry=6]
    MapResampler:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, '*', resamples=60, seed=0]
    Occupancy:
      bases: []
      attributes: [bin_cm, binning, centres_cm, coverage, defined, inside, smoothing_cm, time_s, trajectory, x_cm,
        y_cm]
      methods:
        during: [self, intervals_s]
        rate_map: [self, spike_times_s]
        spike_counts: [self, spike_times_s]
        __init__: [self, trajectory, x_cm, y_cm, bin_cm, smoothing_cm, time_s, inside, defined]
    Screener:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, arena, '*', shuffles=200, min_shift_s=20.0, smoothing='gaussian', adaptive_alpha=200.0,
          field_threshold=0.3, min_field_cm2=200.0, seed=0]
    Screening:
      bases: []
      attributes: [direction_hz, fields, reasons, scores]
      methods:
        __init__: [self, scores, reasons, fields, direction_hz]
    SpikeScores:
      bases: []
      attributes: [exact, orientation_deg, orientations_deg, psi, scores, shell_cm, shell_source, symmetry]
      methods:
        __init__: [self, scores, orientations_deg, shell_cm, shell_source, symmetry, exact]
    adaptive_rate_map: [occupancy, spike_times_s, alpha=200.0]
    autocorrelogram: [rate_map]
    coherence: [raw_rate_map]
    covariate_r: [times_s, scores, covariate_s, covariate]
    covariate_test: [occupancy, times_s, scores, covariate, window_s=60.0, '*', seed=0]
    crosscorrelogram: [first, second]
    epoch_means: [times_s, scores, orientations_deg, epochs, symmetry=6]
    find_spacing: [xy_cm, method='auto', '*', side_cm=None, symmetry=6]
    fit_lattice: [rate_map, bin_cm, '*', method='refined', peak_threshold=0.2, smoothing_cm=None, time_s=None]
    gridness: [autocorrelogram]
    in_epochs: [times_s, epochs, labels]
    information_bits_spike: [rate_map, time_s]
    map_occupancy: [trajectory, arena, '*', bin_cm=3.5714285714285716, smoothing_cm=3.3]
    mean_orientation_deg: [orientations_deg, symmetry=6]
    onset_means: [times_s, scores, orientations_deg, epochs, block_s=10.0, symmetry=6]
    phase_error_cm: [phase_cm, resampled_cm, lattice]
    refit_lattice: [rate_map, bin_cm, start, '*', smoothing_cm=None, time_s=None]
    region_means: [xy_cm, scores, orientations_deg, regions_cm, symmetry=6]
    scan_clock: [trajectory, spike_times_s, '*', track=False, max_lag_s=60.0, tolerance_s=0.25]
    score_spikes: [xy_cm, shell_cm='auto', '*', symmetry=6, reference_cm=None, side_cm=None, exact=None]
    shuffle_p: [occupancy, spike_times_s, shell_cm='auto', '*', symmetry=6, side_cm=None, exact=True, shuffles=100,
      min_shift_s=20.0, seed=0]
    sparsity: [rate_map, time_s]
    tile_means: [xy_cm, scores, orientations_deg, arena, 'tiles=(3, 3)', symmetry=6]
    time_course: [times_s, scores, orientations_deg, at_s, window_s=60.0, symmetry=6]
  gridpipe.cells.binning: {}
  gridpipe.cells.bootstrap:
    MapResampler:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, '*', resamples=60, seed=0]
    phase_error_cm: [phase_cm, resampled_cm, lattice]
  gridpipe.cells.clock_check:
    ClockScan:
      bases: []
      attributes: [drift_ppm, duration_s, end_lag_s, information_z, lags_s, margin_s, n_units, part_lag_s, part_time_s,
        peak_z, start_lag_s, verdict]
      methods:
        __init__: [self, verdict, start_lag_s, end_lag_s, margin_s, duration_s, peak_z, n_units, lags_s, information_z,
          part_time_s, part_lag_s]
    scan_clock: [trajectory, spike_times_s, '*', track=False, max_lag_s=60.0, tolerance_s=0.25]
  gridpipe.cells.correlograms:
    autocorrelogram: [rate_map]
    crosscorrelogram: [first, second]
  gridpipe.cells.covariates:
    Covariate:
      bases: []
      attributes: [is_stepped, shape, time_s, values]
      methods:
        at: [self, times_s]
        __init__: [self, time_s, values, shape='auto']
    CovariateTest:
      bases: []
      attributes: [p, r]
      methods:
        __init__: [self, r, p]
    covariate_test: [occupancy, times_s, scores, covariate, window_s=60.0, '*', seed=0]
  gridpipe.cells.field_shuffles:
    FieldShuffleResult:
      bases: []
      attributes: [gridness, p, shuffled]
      methods:
        __init__: [self, gridness, p, shuffled]
    FieldShuffleTest:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, '*', shuffles=100, stop_after=5, smoothing_cm=6.0, seed=0]
  gridpipe.cells.grid_score:
    GridnessResult:
      bases: []
      attributes: [gridness, p, shuffled]
      methods:
        __init__: [self, gridness, p, shuffled]
    GridnessTest:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, '*', shuffles=1000, min_shift_s=20.0, seed=0]
    gridness: [autocorrelogram]
  gridpipe.cells.lattice_fit:
    LatticeFit:
      bases: []
      attributes: [lattice, methods_agree, peak_covariance_cm2, r2]
      methods:
        __init__: [self, lattice, r2, methods_agree, peak_covariance_cm2]
    fit_lattice: [rate_map, bin_cm, '*', method='refined', peak_threshold=0.2, smoothing_cm=None, time_s=None]
    refit_lattice: [rate_map, bin_cm, start, '*', smoothing_cm=None, time_s=None]
  gridpipe.cells.lattice_shells: {}
  gridpipe.cells.local_scores:
    Epoch:
      bases: []
      attributes: [end_s, label, start_s]
      methods:
        __init__: [self, label, start_s, end_s]
    LocalMeans:
      bases: []
      attributes: [n_spikes, orientation_deg, psi, score_sum, symmetry, turn_sum]
      methods:
        pool: [parts]
        __init__: [self, n_spikes, score_sum, turn_sum, symmetry=6]
    covariate_r: [times_s, scores, covariate_s, covariate]
    epoch_means: [times_s, scores, orientations_deg, epochs, symmetry=6]
    in_epochs: [times_s, epochs, labels]
    onset_means: [times_s, scores, orientations_deg, epochs, block_s=10.0, symmetry=6]
    region_means: [xy_cm, scores, orientations_deg, regions_cm, symmetry=6]
    tile_means: [xy_cm, scores, orientations_deg, arena, 'tiles=(3, 3)', symmetry=6]
    time_course: [times_s, scores, orientations_deg, at_s, window_s=60.0, symmetry=6]
  gridpipe.cells.ratemaps:
    Occupancy:
      bases: []
      attributes: [bin_cm, binning, centres_cm, coverage, defined, inside, smoothing_cm, time_s, trajectory, x_cm,
        y_cm]
      methods:
        during: [self, intervals_s]
        rate_map: [self, spike_times_s]
        spike_counts: [self, spike_times_s]
        __init__: [self, trajectory, x_cm, y_cm, bin_cm, smoothing_cm, time_s, inside, defined]
    map_occupancy: [trajectory, arena, '*', bin_cm=3.5714285714285716, smoothing_cm=3.3]
  gridpipe.cells.screening:
    Screener:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s]
        __init__: [self, occupancy, arena, '*', shuffles=200, min_shift_s=20.0, smoothing='gaussian', adaptive_alpha=200.0,
          field_threshold=0.3, min_field_cm2=200.0, seed=0]
    Screening:
      bases: []
      attributes: [direction_hz, fields, reasons, scores]
      methods:
        __init__: [self, scores, reasons, fields, direction_hz]
    adaptive_rate_map: [occupancy, spike_times_s, alpha=200.0]
    coherence: [raw_rate_map]
    information_bits_spike: [rate_map, time_s]
    sparsity: [rate_map, time_s]
  gridpipe.cells.spike_scores:
    SpikeScores:
      bases: []
      attributes: [exact, orientation_deg, orientations_deg, psi, scores, shell_cm, shell_source, symmetry]
      methods:
        __init__: [self, scores, orientations_deg, shell_cm, shell_source, symmetry, exact]
    find_spacing: [xy_cm, method='auto', '*', side_cm=None, symmetry=6]
    mean_orientation_deg: [orientations_deg, symmetry=6]
    score_spikes: [xy_cm, shell_cm='auto', '*', symmetry=6, reference_cm=None, side_cm=None, exact=None]
    shuffle_p: [occupancy, spike_times_s, shell_cm='auto', '*', symmetry=6, side_cm=None, exact=True, shuffles=100,
      min_shift_s=20.0, seed=0]
  gridpipe.cells.spike_survey: {}
  gridpipe.conditions:
    Condition:
      bases: []
      attributes: [observed_s, occupancy, rate_maps, spike_times_s]
      methods:
        halves: [self]
        __init__: [self, occupancy, spike_times_s, observed_s=None]
    FieldFit:
      bases: []
      attributes: [centres_cm, errors_hz, halves, height_cv, height_p, heights_hz, noise_cv]
      methods:
        __init__: [self, centres_cm, heights_hz, errors_hz, height_cv, noise_cv, height_p, halves]
    FieldFitter:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s, lattice]
        __init__: [self, occupancy, '*', resamples=999, seed=0]
    ModuleChange:
      bases: []
      attributes: [coherence, coherence_p, is_mirrored, is_settled, lost, new_lattice, new_phases_cm, old_lattice,
        old_phases_cm, residuals_cm, rival_coherence, rival_rotation_deg, rotation_deg, rotation_draws_deg, scale_ratio,
        scale_ratio_draws, shift_cm, shift_draws_cm, stretch, transform, transform_draws]
      methods:
        __init__: [self, transform, shift_cm, transform_draws, shift_draws_cm, coherence, coherence_p, rival_rotation_deg,
          rival_coherence, is_settled, old_lattice, new_lattice, old_phases_cm, new_phases_cm, residuals_cm, lost]
    ModuleDifferences:
      bases: []
      attributes: [rotation_p, shift_cm, shift_p, stretch_p]
      methods:
        __init__: [self, rotation_p, stretch_p, shift_p, shift_cm]
    Variability:
      bases: []
      attributes: [between, halves, p, within]
      methods:
        __init__: [self, halves, within, between, p]
    WallAlignment:
      bases: []
      attributes: [offset_deg, shear_across, shear_along, unsheared_ellipticity, unsheared_offset_deg, wall_deg]
      methods:
        __init__: [self, wall_deg, offset_deg, shear_along, shear_across, unsheared_offset_deg, unsheared_ellipticity]
    carry_map: [rate_map, bin_cm, shape, change=None]
    compare_changes: [changes, '*', max_shift_cm=75.0]
    compare_module: [old, new, lattice, '*', permutations=999, seed=0]
    describe_change: [change, '*', shared_frame=True]
    field_height_r: [old_map, new_map, bin_cm, change, cell]
    map_correlation: [old_map, new_map, bin_cm, change=None]
    module_variability: [halves, '*', sessions=None, permutations=999, seed=0]
    wall_alignment: [lattice, arena]
  gridpipe.conditions.between_modules:
    ModuleDifferences:
      bases: []
      attributes: [rotation_p, shift_cm, shift_p, stretch_p]
      methods:
        __init__: [self, rotation_p, stretch_p, shift_p, shift_cm]
    compare_changes: [changes, '*', max_shift_cm=75.0]
  gridpipe.conditions.cell_changes:
    carry_map: [rate_map, bin_cm, shape, change=None]
    field_height_r: [old_map, new_map, bin_cm, change, cell]
    map_correlation: [old_map, new_map, bin_cm, change=None]
  gridpipe.conditions.comparison:
    Condition:
      bases: []
      attributes: [observed_s, occupancy, rate_maps, spike_times_s]
      methods:
        halves: [self]
        __init__: [self, occupancy, spike_times_s, observed_s=None]
    ModuleChange:
      bases: []
      attributes: [coherence, coherence_p, is_mirrored, is_settled, lost, new_lattice, new_phases_cm, old_lattice,
        old_phases_cm, residuals_cm, rival_coherence, rival_rotation_deg, rotation_deg, rotation_draws_deg, scale_ratio,
        scale_ratio_draws, shift_cm, shift_draws_cm, stretch, transform, transform_draws]
      methods:
        __init__: [self, transform, shift_cm, transform_draws, shift_draws_cm, coherence, coherence_p, rival_rotation_deg,
          rival_coherence, is_settled, old_lattice, new_lattice, old_phases_cm, new_phases_cm, residuals_cm, lost]
    compare_module: [old, new, lattice, '*', permutations=999, seed=0]
  gridpipe.conditions.fields:
    FieldFit:
      bases: []
      attributes: [centres_cm, errors_hz, halves, height_cv, height_p, heights_hz, noise_cv]
      methods:
        __init__: [self, centres_cm, heights_hz, errors_hz, height_cv, noise_cv, height_p, halves]
    FieldFitter:
      bases: []
      attributes: []
      methods:
        __call__: [self, spike_times_s, lattice]
        __init__: [self, occupancy, '*', resamples=999, seed=0]
  gridpipe.conditions.variability:
    Variability:
      bases: []
      attributes: [between, halves, p, within]
      methods:
        __init__: [self, halves, within, between, p]
    module_variability: [halves, '*', sessions=None, permutations=999, seed=0]
  gridpipe.conditions.walls:
    WallAlignment:
      bases: []
      attributes: [offset_deg, shear_across, shear_along, unsheared_ellipticity, unsheared_offset_deg, wall_deg]
      methods:
        __init__: [self, wall_deg, offset_deg, shear_along, shear_across, unsheared_offset_deg, unsheared_ellipticity]
    wall_alignment: [lattice, arena]
  gridpipe.conditions.wording:
    describe_change: [change, '*', shared_frame=True]
  gridpipe.errors:
    AnalysisError:
      bases: [ValueError, Exception, BaseException]
      attributes: []
      methods: {}
    InputError:
      bases: [ValueError, Exception, BaseException]
      attributes: []
      methods: {}
  gridpipe.models:
    FourierCell:
      bases: []
      attributes: [amplitudes_hz, frequency_points, phase_cm, phases_rad, r2, radius_cm]
      methods:
        __init__: [self, radius_cm, frequency_points, amplitudes_hz, phases_rad, r2, phase_cm]
    MapSpectrum:
      bases: []
      attributes: [amplitudes_hz, coefficients, frequency_points, radius, radius_cm, rebuilt_hz, samples_hz, share,
        step_cycles_m, waves_hz]
      methods:
        __init__: [self, radius_cm, samples_hz, coefficients, frequency_points, waves_hz, rebuilt_hz, share]
    ModuleRange:
      bases: []
      attributes: [cells, figures, gaps, probability, searched, seed, spread_error, variability, warnings]
      methods:
        __init__: [self, figures, warnings, variability, gaps, searched, cells=30, probability=0.9, seed=0, spread_error=0.0]
    OwnFieldsRange:
      bases: []
      attributes: [diameter, diameter_se, paper_threshold, radius_m, radius_se_m, warnings]
      methods:
        __init__: [self, diameter, diameter_se, paper_threshold, radius_m, radius_se_m, warnings]
    OwnPhasesRange:
      bases: []
      attributes: [density, radius_m, radius_se_m, warnings]
      methods:
        __init__: [self, radius_m, radius_se_m, density, warnings]
    PhaseDensity:
      bases: []
      attributes: [centres, covariances, is_uniform, shares]
      methods:
        draw: [self, n, rng]
        __init__: [self, shares=<factory>, centres=<factory>, covariances=<factory>]
    coverage: value
    deformations: [lattices, mean]
    describe_cell: [rate_map, bin_cm, lattice]
    field_sd_cm: [rate_map, bin_cm, lattice, phase_cm, '*', smoothing_cm]
    fit_phase_density: [fractions]
    fourier: value
    map_spectrum: [rate_map, bin_cm, lattice]
    module_place_field: [lattices, xy_cm]
    module_range: [lattices, error_variances=None, '*', sessions=None, cells=30, range_m=10.0, probability=0.9,
      trials=300, seed=0, threads=1]
    own_fields_range: [uniform, field_sds_cm, lattice, '*', threshold=0.2, threads=1]
    own_phases_range: [uniform, phases_cm, lattice, '*', threads=1]
    uncovered_share: [lattices, phases_cm, arena]
  gridpipe.models.coverage:
    FIELD_DIAMETER: value
    MEAN_ACTIVITY: value
    Estimate:
      bases: []
      attributes: [probability, standard_error]
      methods:
        __init__: [self, probability, standard_error]
    Variability:
      bases: []
      attributes: [ellipse_direction, ellipticity, sd_ellipse_direction, sd_ellipticity, sd_orientation, sd_period,
        sd_shear]
      methods:
        draw: [self, n, rng]
        __init__: [self, sd_period=0.0, sd_orientation=0.0, ellipticity=1.0, sd_ellipticity=0.0, ellipse_direction=0.0,
          sd_ellipse_direction=0.0, sd_shear=0.0]
    cells_needed: [radius, correlation_length, probability=0.9]
    correlation: [steps, variability, '*', samples=20000, seed=0, diameter=0.6134969325153374]
    correlation_asymptote: [diameter=0.6134969325153374]
    correlation_length: [variability, '*', samples=20000, seed=0]
    covering_probability: [n_cells, radius, sd_period=0.0, sd_orientation=0.0, trials=1000, seed=0, '*', threads=1,
      '**ellipses']
    covering_probability_1d: [n_cells, diameter=0.6134969325153374, '*', asymptotic=False]
    covering_probability_formula: [n_cells, radius, correlation_length]
    formula_warnings: [n_cells, radius, correlation_length]
    gap_distance: [centres, radius, diameter=0.6134969325153374]
    gap_distances: [n_cells, radius, variability, '*', trials=1000, seed=0, threads=1, phases=None, diameter=0.6134969325153374]
    lattice_basis: [period=1.0, orientation=0.0, ellipticity=1.0, ellipse_direction=0.0]
    module_trend: [range_m, probability=0.9, '*', first_period_m=0.4, ratio=1.42, sd_period_m=0.06, sd_orientation=0.04,
      modules=10]
    unit_cell_gaps: [n_cells]
  gridpipe.models.field_size:
    field_sd_cm: [rate_map, bin_cm, lattice, phase_cm, '*', smoothing_cm]
  gridpipe.models.fitting_error: {}
  gridpipe.models.fourier:
    PLACE_FREQUENCIES: value
    frequency_points: [frequency, rotation_deg=0.0, deformation=None]
    grid_cell: [radius, frequency, 'shift=(0, 0)', rotation_deg=0.0, deformation=None]
    hdft: [values]
    ihdft: [coefficients]
    phase: [k, r, radius]
    place_field: [radius, 'shifts=(0, 0)', '*', 'frequencies=(1, 2, 3, 4, 6, 8, 11)', envelope_sd=None, threshold=0.6666666666666666]
    remap: [shifts, radius, share, rng]
    sampled_frequencies: [base, highest=110, spacing='exponential']
    sampling_correlation: [values, frequencies, orientations=12]
    support: [radius]
    to_cartesian: [points]
    to_hexagonal: [image, radius]
    to_square: [values, side=256]
  gridpipe.models.fourier_cells:
    FourierCell:
      bases: []
      attributes: [amplitudes_hz, frequency_points, phase_cm, phases_rad, r2, radius_cm]
      methods:
        __init__: [self, radius_cm, frequency_points, amplitudes_hz, phases_rad, r2, phase_cm]
    describe_cell: [rate_map, bin_cm, lattice]
    module_place_field: [lattices, xy_cm]
  gridpipe.models.module_coverage:
    ModuleRange:
      bases: []
      attributes: [cells, figures, gaps, probability, searched, seed, spread_error, variability, warnings]
      methods:
        __init__: [self, figures, warnings, variability, gaps, searched, cells=30, probability=0.9, seed=0, spread_error=0.0]
    deformations: [lattices, mean]
    module_range: [lattices, error_variances=None, '*', sessions=None, cells=30, range_m=10.0, probability=0.9,
      trials=300, seed=0, threads=1]
    uncovered_share: [lattices, phases_cm, arena]
  gridpipe.models.own_coverage:
    OwnFieldsRange:
      bases: []
      attributes: [diameter, diameter_se, paper_threshold, radius_m, radius_se_m, warnings]
      methods:
        __init__: [self, diameter, diameter_se, paper_threshold, radius_m, radius_se_m, warnings]
    OwnPhasesRange:
      bases: []
      attributes: [density, radius_m, radius_se_m, warnings]
      methods:
        __init__: [self, radius_m, radius_se_m, density, warnings]
    own_fields_range: [uniform, field_sds_cm, lattice, '*', threshold=0.2, threads=1]
    own_phases_range: [uniform, phases_cm, lattice, '*', threads=1]
  gridpipe.models.phase_density:
    PhaseDensity:
      bases: []
      attributes: [centres, covariances, is_uniform, shares]
      methods:
        draw: [self, n, rng]
        __init__: [self, shares=<factory>, centres=<factory>, covariances=<factory>]
    fit_phase_density: [fractions]
  gridpipe.models.spectra:
    MapSpectrum:
      bases: []
      attributes: [amplitudes_hz, coefficients, frequency_points, radius, radius_cm, rebuilt_hz, samples_hz, share,
        step_cycles_m, waves_hz]
      methods:
        __init__: [self, radius_cm, samples_hz, coefficients, frequency_points, waves_hz, rebuilt_hz, share]
    map_spectrum: [rate_map, bin_cm, lattice]
  gridpipe.plots:
    plot_angle_orientation: [ax, modules]
    plot_autocorrelogram: [ax, correlogram, bin_cm, lattice=None]
    plot_bands: [ax, test]
    plot_correlation: [ax, variability, steps, '**style']
    plot_covering: [ax, gaps, radius, n_cells, correlation_length, '*', period_m=None, '**style']
    plot_cross_correlogram: [ax, correlogram]
    plot_detection: [ax, axis_cm, detection, lattice, phases_cm]
    plot_drift_fit: [ax, drift]
    plot_drift_path: [ax, drift, cell=0]
    plot_drift_phases: [ax, drift, open_field=None, uncertainty=nan]
    plot_fit_loss: [ax, tests]
    plot_fourier_fits: [ax, by_module]
    plot_frequency_points: [ax, by_module]
    plot_gaps: [ax, gaps, control_gaps=None]
    plot_head_direction: [ax, rate_hz]
    plot_hexagonal: [ax, values, label='activity', '**style']
    plot_j: [ax, test]
    plot_l: [ax, test]
    plot_lag_scan: [ax, scan]
    plot_lap_rates: [ax, x_cm, rate_hz]
    plot_lattice_change: [ax, change]
    plot_lattice_vectors: [ax, lattices, labels]
    plot_map: [ax, values, bin_cm, label='rate (Hz)', '**style']
    plot_map_spectrum: [ax, spectrum]
    plot_member_scores: [ax, members, others, decoys]
    plot_module_count: [ax, support, silhouettes]
    plot_null: [ax, test]
    plot_onset_scores: [ax, scores, block_s]
    plot_pair_correlation: [ax, test]
    plot_part_lags: [ax, scan]
    plot_path: [ax, xy, arena=None, unit='cm']
    plot_phase_change: [ax, change]
    plot_phase_errors: [ax, agreement, uncertainty=None, '*', per_module=True]
    plot_phase_information: [ax, modules]
    plot_phases: [ax, phases_cm, lattice, errors_cm=None]
    plot_pulse_residuals: [ax, pulse_s, residual_s, followed_s]
    plot_relative_phases: [ax, agreement]
    plot_residual_phases: [ax, change]
    plot_runs: [ax, time_s, x_cm, runs]
    plot_scale_orientation: [ax, lattices, labels]
    plot_scale_ratios: [ax, scales_cm]
    plot_score_course: [ax, time_s, values, symmetry=None]
    plot_shuffles: [ax, shuffled, observed, label='gridness']
    plot_single_slices: [ax, tests, joint]
    plot_slice_drift: [ax, drift, fit, what='phase']
    plot_slice_fit: [ax, x_cm, rate_hz, fit=None]
    plot_slice_lattice: [ax, x_cm, fit]
    plot_slice_spectrum: [ax, x_cm, rate_hz, fit]
    plot_slices: [ax, angles_deg, periods_cm, p]
    plot_speed: [ax, speed_cm_s, min_speed_cm_s]
    plot_spike_scores: [ax, spikes_cm, values, symmetry=None]
    plot_spikes: [ax, path_cm, spikes_cm]
    plot_standard_scores: [ax, scores]
    plot_template: [ax, template]
    plot_tiles: [ax, values, arena, symmetry=None]
    plot_tissue: [ax, profile]
  gridpipe.plots.cells:
    plot_autocorrelogram: [ax, correlogram, bin_cm, lattice=None]
    plot_head_direction: [ax, rate_hz]
    plot_onset_scores: [ax, scores, block_s]
    plot_score_course: [ax, time_s, values, symmetry=None]
    plot_shuffles: [ax, shuffled, observed, label='gridness']
    plot_spike_scores: [ax, spikes_cm, values, symmetry=None]
    plot_spikes: [ax, path_cm, spikes_cm]
  gridpipe.plots.clocks:
    plot_pulse_residuals: [ax, pulse_s, residual_s, followed_s]
  gridpipe.plots.conditions:
    plot_lattice_change: [ax, change]
    plot_phase_change: [ax, change]
    plot_residual_phases: [ax, change]
  gridpipe.plots.duplicates:
    plot_cross_correlogram: [ax, correlogram]
  gridpipe.plots.lag_scan:
    plot_lag_scan: [ax, scan]
    plot_part_lags: [ax, scan]
  gridpipe.plots.maps:
    plot_map: [ax, values, bin_cm, label='rate (Hz)', '**style']
    plot_path: [ax, xy, arena=None, unit='cm']
    plot_speed: [ax, speed_cm_s, min_speed_cm_s]
    plot_tiles: [ax, values, arena, symmetry=None]
  gridpipe.plots.models:
    plot_correlation: [ax, variability, steps, '**style']
    plot_covering: [ax, gaps, radius, n_cells, correlation_length, '*', period_m=None, '**style']
    plot_fourier_fits: [ax, by_module]
    plot_frequency_points: [ax, by_module]
    plot_hexagonal: [ax, values, label='activity', '**style']
    plot_map_spectrum: [ax, spectrum]
  gridpipe.plots.modules:
    plot_lattice_vectors: [ax, lattices, labels]
    plot_member_scores: [ax, members, others, decoys]
    plot_module_count: [ax, support, silhouettes]
    plot_scale_orientation: [ax, lattices, labels]
    plot_scale_ratios: [ax, scales_cm]
  gridpipe.plots.phases:
    plot_bands: [ax, test]
    plot_detection: [ax, axis_cm, detection, lattice, phases_cm]
    plot_j: [ax, test]
    plot_l: [ax, test]
    plot_null: [ax, test]
    plot_pair_correlation: [ax, test]
    plot_phases: [ax, phases_cm, lattice, errors_cm=None]
    plot_template: [ax, template]
    plot_tissue: [ax, profile]
  gridpipe.plots.shapes: {}
  gridpipe.plots.style: {}
  gridpipe.plots.track_cells:
    plot_lap_rates: [ax, x_cm, rate_hz]
    plot_slice_drift: [ax, drift, fit, what='phase']
    plot_slice_fit: [ax, x_cm, rate_hz, fit=None]
    plot_slice_lattice: [ax, x_cm, fit]
    plot_slice_spectrum: [ax, x_cm, rate_hz, fit]
  gridpipe.plots.tracks:
    plot_angle_orientation: [ax, modules]
    plot_drift_fit: [ax, drift]
    plot_drift_path: [ax, drift, cell=0]
    plot_drift_phases: [ax, drift, open_field=None, uncertainty=nan]
    plot_fit_loss: [ax, tests]
    plot_gaps: [ax, gaps, control_gaps=None]
    plot_phase_errors: [ax, agreement, uncertainty=None, '*', per_module=True]
    plot_phase_information: [ax, modules]
    plot_relative_phases: [ax, agreement]
    plot_runs: [ax, time_s, x_cm, runs]
    plot_single_slices: [ax, tests, joint]
    plot_slices: [ax, angles_deg, periods_cm, p]
    plot_standard_scores: [ax, scores]
  gridpipe.plots.wording: {}
  gridpipe.population:
    Admission:
      bases: []
      attributes: [lattices, min_scores]
      methods:
        labels: [self, rate_maps, bin_cm, lattices]
        __init__: [self, lattices, min_scores]
    Anatomy:
      bases: []
      attributes: [depths_um, shanks, tetrodes]
      methods:
        __init__: [self, tetrodes, shanks, depths_um]
    AnatomyTests:
      bases: []
      attributes: [n_located, probe, tetrodes, tetrodes_are_shanks]
      methods:
        __init__: [self, tetrodes=<factory>, probe=<factory>, tetrodes_are_shanks=False, n_located=0]
    BandTest:
      bases: []
      attributes: [direction_deg, directions_deg, p, structure_factors, threshold]
      methods:
        __init__: [self, p, direction_deg, structure_factors, directions_deg, threshold]
    BlockTest:
      bases: []
      attributes: [clustered, dependence_p, effective_blocks, n_blocks, n_cells, p, status]
      methods:
        __init__: [self, p=nan, clustered=True, dependence_p=nan, n_cells=0, n_blocks=0, effective_blocks=0.0, status='ok']
    Candidates:
      bases: []
      attributes: [features, measured_cm, planted_cm]
      methods:
        joining: [self, lattice, criteria, rivals=()]
        __init__: [self, planted_cm, measured_cm, features]
    Criteria:
      bases: []
      attributes: [alpha, max_distance, method, min_shift_s, min_spikes, peak_threshold, scale_weight, shuffles]
      methods:
        __init__: [self, min_spikes=50, shuffles=1000, alpha=0.05, min_shift_s=20.0, method='refined', peak_threshold=0.2,
          scale_weight=1.2, max_distance=0.4]
    CrossCorrelogram:
      bases: []
      attributes: [counts, edges_s]
      methods:
        __init__: [self, edges_s, counts]
    Duplicates:
      bases: []
      attributes: [kind, original, partner, probability]
      methods:
        __init__: [self, original, probability, kind, partner]
    Evidence:
      bases: []
      attributes: [anatomy, clustered, l_p, l_p_holm, l_p_same_session, l_p_selection, l_p_unique, l_p_unique_holm,
        least_p, n_cells, n_unique, power, power_sd, power_share, same_session_retained, sessions, unique_clustered]
      methods:
        __init__: [self, '*', n_cells, n_unique, l_p=nan, clustered=True, l_p_holm=nan, l_p_selection=nan, l_p_unique=nan,
          l_p_same_session=nan, same_session_retained=nan, anatomy=<factory>, sessions=<factory>, power=nan, power_share=0.5,
          power_sd=0.1, unique_clustered=None, l_p_unique_holm=nan, least_p=0.0]
    FieldHeights:
      bases: []
      attributes: [centres_cm, log_hz, variance]
      methods:
        __init__: [self, centres_cm, log_hz, variance]
    Firing:
      bases: []
      attributes: [background_hz, field_sd, height_cv, peak_hz]
      methods:
        __init__: [self, peak_hz, field_sd, height_cv, background_hz]
    FiringStyle:
      bases: []
      attributes: [covariance, log_ratios]
      methods:
        __init__: [self, log_ratios, covariance]
    JTest:
      bases: []
      attributes: [envelope, j, p, r_cm]
      methods:
        __init__: [self, p, r_cm, j, envelope]
    KMeansModules:
      bases: []
      attributes: [distinct, labels, silhouettes, stable, support]
      methods:
        __init__: [self, labels, stable, silhouettes, distinct, support]
    LTest:
      bases: []
      attributes: [clustered, g, g_bandwidth_cm, g_envelope, k_cm2, l_cm, l_envelope_cm, l_global_cm, null_tau_cm,
        p, r_cm, r_max_cm, r_min_cm, rank_p, tau_cm]
      methods:
        __init__: [self, tau_cm, p, null_tau_cm, clustered, r_min_cm, r_max_cm, r_cm, k_cm2, l_cm, g, g_bandwidth_cm,
          l_envelope_cm, g_envelope, l_global_cm, rank_p]
    Membership:
      bases: []
      attributes: [decoy_scores, labels, lattices, min_scores, q, scores]
      methods:
        __init__: [self, lattices, labels, scores, decoy_scores, q, min_scores]
    PhaseMatcher:
      bases: []
      attributes: []
      methods:
        __call__: [self, rate_maps]
        __init__: [self, template, defined, bin_cm]
    RecordedUnit:
      bases: []
      attributes: [depth_um, observed_s, phase_cm, session, shank, spike_times_s, tetrode]
      methods:
        __init__: [self, spike_times_s, phase_cm, session=0, tetrode='', shank='', depth_um=nan, observed_s=()]
    SharedSpikes:
      bases: []
      attributes: [partner, share]
      methods:
        __init__: [self, share, partner]
    Template:
      bases: []
      attributes: [covariance_cm2, lattice]
      methods:
        rate: [self, xy_cm]
        __init__: [self, lattice, covariance_cm2]
    TissueProfile:
      bases: []
      attributes: [envelope_cm, labels, mean_cm, n_pairs]
      methods:
        __init__: [self, labels, n_pairs, mean_cm, envelope_cm]
    Verdict:
      bases: []
      attributes: [keyword, text]
      methods:
        __init__: [self, keyword, text]
    anatomy_tests: [phases_cm, lattice, anatomy, '*', simulations=999, seed=0]
    band_test: [phases_cm, lattice, '*', simulations=999, seed=0]
    block_test: [phases_cm, lattice, groups, '*', simulations=999, seed=0]
    cross_correlogram: [first_s, second_s, '*', bin_s=0.0005, reach_s=0.025]
    detection_map: [planted_cm, kept, lattice, at_cm]
    field_heights: [rate_map, resampled_maps, occupancy, lattice, phase_cm]
    find_duplicates: [units, lattice, occupancies, '*', min_probability=0.7, seed=0]
    find_members: [rate_maps, bin_cm, lattices, '*', sessions=None, fdr=0.05, min_score=0.3, seed=0]
    find_repeats: [phases_cm, lattice, heights, sessions, tetrodes=None, '*', min_probability=0.7, styles=None]
    find_shared_spikes: [spike_times_s]
    find_splits: [spike_times_s, phases_cm, lattice, occupancy, '*', tetrodes=None, shanks=None, depths_um=None,
      observed_s=None, min_probability=0.7]
    fit_dynamics: [spike_times_s, occupancy]
    fit_firing: [rate_map, occupancy, lattice, phase_cm]
    grouped_l_test: [phases_cm, lattice, groups, '*', within=True, simulations=999, seed=0, alpha=0.05]
    holm: [p_values]
    j_test: [phases_cm, lattice, '*', simulations=999, seed=0, threads=1]
    kmeans_modules: [lattices, '*', n_modules='auto', scale_weight=1.2, max_distance=0.4, seed=0]
    l_power: [n_cells, lattice, '*', share=0.5, sd=0.1, alpha=0.05, seed=0]
    l_test: [phases_cm, lattice, '*', simulations=999, seed=0, threads=1]
    lattice_features: [lattices, scale_weight=1.2]
    meanshift_modules: [lattices, '*', scale_weight=1.2, bandwidth=0.16, min_cells=4]
    measure_style: [spike_times_s, resampled_maps, occupancy, lattice, phase_cm]
    member_lattice: [rate_map, bin_cm, own, module, '*', smoothing_cm=None, time_s=None]
    module_template: [lattices, peak_covariances_cm2]
    neighbour_test: [phases_cm, lattice, groups, '*', simulations=999, seed=0]
    probe_test: [phases_cm, lattice, shanks, depths_um, '*', simulations=999, seed=0]
    reach_verdict: [evidence, '*', alpha=0.05]
    relative_phases: [phases_cm, lattice]
    score_members: [rate_maps, bin_cm, lattices, modules, '*', fdr=0.05, min_score=0.3]
    selection_l_test: [phases_cm, lattice, survivors_cm, '*', simulations=999, seed=0]
    simulate_selection: [template, cells, arena, criteria, '*', n_kept=800, seed=0, mapper=<class 'map'>, dynamics=None,
      admission=None]
    stacked_rate: [rate_maps]
    tissue_profile: [phases_cm, lattice, anatomy, '*', seed=0]
  gridpipe.population.anatomy:
    Anatomy:
      bases: []
      attributes: [depths_um, shanks, tetrodes]
      methods:
        __init__: [self, tetrodes, shanks, depths_um]
    AnatomyTests:
      bases: []
      attributes: [n_located, probe, tetrodes, tetrodes_are_shanks]
      methods:
        __init__: [self, tetrodes=<factory>, probe=<factory>, tetrodes_are_shanks=False, n_located=0]
    TissueProfile:
      bases: []
      attributes: [envelope_cm, labels, mean_cm, n_pairs]
      methods:
        __init__: [self, labels, n_pairs, mean_cm, envelope_cm]
    anatomy_tests: [phases_cm, lattice, anatomy, '*', simulations=999, seed=0]
    tissue_profile: [phases_cm, lattice, anatomy, '*', seed=0]
  gridpipe.population.blocks:
    BlockTest:
      bases: []
      attributes: [clustered, dependence_p, effective_blocks, n_blocks, n_cells, p, status]
      methods:
        __init__: [self, p=nan, clustered=True, dependence_p=nan, n_cells=0, n_blocks=0, effective_blocks=0.0, status='ok']
    block_test: [phases_cm, lattice, groups, '*', simulations=999, seed=0]
    probe_test: [phases_cm, lattice, shanks, depths_um, '*', simulations=999, seed=0]
  gridpipe.population.controls:
    BandTest:
      bases: []
      attributes: [direction_deg, directions_deg, p, structure_factors, threshold]
      methods:
        __init__: [self, p, direction_deg, structure_factors, directions_deg, threshold]
    JTest:
      bases: []
      attributes: [envelope, j, p, r_cm]
      methods:
        __init__: [self, p, r_cm, j, envelope]
    band_test: [phases_cm, lattice, '*', simulations=999, seed=0]
    grouped_l_test: [phases_cm, lattice, groups, '*', within=True, simulations=999, seed=0, alpha=0.05]
    holm: [p_values]
    j_test: [phases_cm, lattice, '*', simulations=999, seed=0, threads=1]
    l_power: [n_cells, lattice, '*', share=0.5, sd=0.1, alpha=0.05, seed=0]
    neighbour_test: [phases_cm, lattice, groups, '*', simulations=999, seed=0]
  gridpipe.population.curation: {}
  gridpipe.population.duplicates:
    RecordedUnit:
      bases: []
      attributes: [depth_um, observed_s, phase_cm, session, shank, spike_times_s, tetrode]
      methods:
        __init__: [self, spike_times_s, phase_cm, session=0, tetrode='', shank='', depth_um=nan, observed_s=()]
    find_duplicates: [units, lattice, occupancies, '*', min_probability=0.7, seed=0]
  gridpipe.population.dynamics:
    fit_dynamics: [spike_times_s, occupancy]
  gridpipe.population.features: {}
  gridpipe.population.firing_style:
    FiringStyle:
      bases: []
      attributes: [covariance, log_ratios]
      methods:
        __init__: [self, log_ratios, covariance]
    measure_style: [spike_times_s, resampled_maps, occupancy, lattice, phase_cm]
  gridpipe.population.grouping: {}
  gridpipe.population.membership:
    Admission:
      bases: []
      attributes: [lattices, min_scores]
      methods:
        labels: [self, rate_maps, bin_cm, lattices]
        __init__: [self, lattices, min_scores]
    Membership:
      bases: []
      attributes: [decoy_scores, labels, lattices, min_scores, q, scores]
      methods:
        __init__: [self, lattices, labels, scores, decoy_scores, q, min_scores]
    find_members: [rate_maps, bin_cm, lattices, '*', sessions=None, fdr=0.05, min_score=0.3, seed=0]
    member_lattice: [rate_map, bin_cm, own, module, '*', smoothing_cm=None, time_s=None]
    score_members: [rate_maps, bin_cm, lattices, modules, '*', fdr=0.05, min_score=0.3]
  gridpipe.population.modules:
    KMeansModules:
      bases: []
      attributes: [distinct, labels, silhouettes, stable, support]
      methods:
        __init__: [self, labels, stable, silhouettes, distinct, support]
    kmeans_modules: [lattices, '*', n_modules='auto', scale_weight=1.2, max_distance=0.4, seed=0]
    lattice_features: [lattices, scale_weight=1.2]
    meanshift_modules: [lattices, '*', scale_weight=1.2, bandwidth=0.16, min_cells=4]
  gridpipe.population.phases:
    PhaseMatcher:
      bases: []
      attributes: []
      methods:
        __call__: [self, rate_maps]
        __init__: [self, template, defined, bin_cm]
    Template:
      bases: []
      attributes: [covariance_cm2, lattice]
      methods:
        rate: [self, xy_cm]
        __init__: [self, lattice, covariance_cm2]
    module_template: [lattices, peak_covariances_cm2]
    relative_phases: [phases_cm, lattice]
    stacked_rate: [rate_maps]
  gridpipe.population.pointprocess:
    LTest:
      bases: []
      attributes: [clustered, g, g_bandwidth_cm, g_envelope, k_cm2, l_cm, l_envelope_cm, l_global_cm, null_tau_cm,
        p, r_cm, r_max_cm, r_min_cm, rank_p, tau_cm]
      methods:
        __init__: [self, tau_cm, p, null_tau_cm, clustered, r_min_cm, r_max_cm, r_cm, k_cm2, l_cm, g, g_bandwidth_cm,
          l_envelope_cm, g_envelope, l_global_cm, rank_p]
    l_test: [phases_cm, lattice, '*', simulations=999, seed=0, threads=1]
  gridpipe.population.repeats:
    FieldHeights:
      bases: []
      attributes: [centres_cm, log_hz, variance]
      methods:
        __init__: [self, centres_cm, log_hz, variance]
    field_heights: [rate_map, resampled_maps, occupancy, lattice, phase_cm]
    find_repeats: [phases_cm, lattice, heights, sessions, tetrodes=None, '*', min_probability=0.7, styles=None]
  gridpipe.population.selection:
    Candidates:
      bases: []
      attributes: [features, measured_cm, planted_cm]
      methods:
        joining: [self, lattice, criteria, rivals=()]
        __init__: [self, planted_cm, measured_cm, features]
    Criteria:
      bases: []
      attributes: [alpha, max_distance, method, min_shift_s, min_spikes, peak_threshold, scale_weight, shuffles]
      methods:
        __init__: [self, min_spikes=50, shuffles=1000, alpha=0.05, min_shift_s=20.0, method='refined', peak_threshold=0.2,
          scale_weight=1.2, max_distance=0.4]
    Firing:
      bases: []
      attributes: [background_hz, field_sd, height_cv, peak_hz]
      methods:
        __init__: [self, peak_hz, field_sd, height_cv, background_hz]
    detection_map: [planted_cm, kept, lattice, at_cm]
    fit_firing: [rate_map, occupancy, lattice, phase_cm]
    selection_l_test: [phases_cm, lattice, survivors_cm, '*', simulations=999, seed=0]
    simulate_selection: [template, cells, arena, criteria, '*', n_kept=800, seed=0, mapper=<class 'map'>, dynamics=None,
      admission=None]
  gridpipe.population.shared_spikes:
    CrossCorrelogram:
      bases: []
      attributes: [counts, edges_s]
      methods:
        __init__: [self, edges_s, counts]
    SharedSpikes:
      bases: []
      attributes: [partner, share]
      methods:
        __init__: [self, share, partner]
    cross_correlogram: [first_s, second_s, '*', bin_s=0.0005, reach_s=0.025]
    find_shared_spikes: [spike_times_s]
  gridpipe.population.splits:
    Duplicates:
      bases: []
      attributes: [kind, original, partner, probability]
      methods:
        __init__: [self, original, probability, kind, partner]
    find_splits: [spike_times_s, phases_cm, lattice, occupancy, '*', tetrodes=None, shanks=None, depths_um=None,
      observed_s=None, min_probability=0.7]
  gridpipe.population.verdict:
    Evidence:
      bases: []
      attributes: [anatomy, clustered, l_p, l_p_holm, l_p_same_session, l_p_selection, l_p_unique, l_p_unique_holm,
        least_p, n_cells, n_unique, power, power_sd, power_share, same_session_retained, sessions, unique_clustered]
      methods:
        __init__: [self, '*', n_cells, n_unique, l_p=nan, clustered=True, l_p_holm=nan, l_p_selection=nan, l_p_unique=nan,
          l_p_same_session=nan, same_session_retained=nan, anatomy=<factory>, sessions=<factory>, power=nan, power_share=0.5,
          power_sd=0.1, unique_clustered=None, l_p_unique_holm=nan, least_p=0.0]
    Verdict:
      bases: []
      attributes: [keyword, text]
      methods:
        __init__: [self, keyword, text]
    reach_verdict: [evidence, '*', alpha=0.05]
  gridpipe.readers:
    Positions:
      bases: []
      attributes: [cm_per_unit, direction_deg, flipped_y, format, has_y, notes, pixels_per_m, scale_source, time_s,
        unit, warnings, xy]
      methods:
        __init__: [self, format, time_s, xy, unit, pixels_per_m=None, direction_deg=None, flipped_y=False, has_y=True,
          notes=<factory>, warnings=<factory>, scale_source='']
    Recording:
      bases: []
      attributes: [clock, positions, spikes, unusable, warnings]
      methods:
        __init__: [self, spikes, positions, unusable, warnings, clock=None]
    Spikes:
      bases: []
      attributes: [depths_um, format, labels, notes, observed_s, shanks, tetrodes, times_s, unusable, warnings]
      methods:
        __init__: [self, format, times_s, tetrodes=<factory>, labels=<factory>, observed_s=<factory>, notes=<factory>,
          shanks=<factory>, depths_um=<factory>, warnings=<factory>, unusable=<factory>]
    read_positions: [positions, '*', root='.', '**settings']
    read_recording: [spikes, positions=None, '*', root='.', '**settings']
    read_spikes: [spikes, '*', root='.', '**settings']
  gridpipe.readers.covariate: {}
  gridpipe.readers.files: {}
  gridpipe.readers.pulse_files: {}
  gridpipe.readers.settings: {}
  gridpipe.readers.text: {}
  gridpipe.results:
    Results:
      bases: []
      attributes: [cells, compared_cells, comparisons, folder, modules, sessions, slices]
      methods:
        autocorrelogram: [self, session, unit]
        bin_centres_cm: [self, session]
        epoch_scores: [self, session]
        group: [self, animal, arena, stage]
        lattice: [self, session, unit]
        module_phases: [self, animal, arena, module, method='kmeans']
        rate_map: [self, session, unit]
        session: [self, session, stage]
        spike_scores: [self, session, unit]
        spike_times_s: [self, session, unit]
        __init__: [self, folder]
    open_results: [folder='.']
  gridpipe.simulate:
    BandCell:
      bases: []
      attributes: [across_deg, background_hz, offset_cm, peak_hz, spacing_cm]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, spacing_cm, across_deg, offset_cm=0.0, peak_hz=8.0, background_hz=0.2]
    BorderCell:
      bases: []
      attributes: [arena, background_hz, peak_hz, wall_deg, width_cm]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, arena, wall_deg=0.0, peak_hz=10.0, width_cm=8.0, background_hz=0.1]
    Cell:
      bases: [Protocol, Generic]
      attributes: []
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, '*args', '**kwargs']
    DirectionalCell:
      bases: []
      attributes: [cell, concentration, preferred_deg]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, cell, preferred_deg, concentration=2.0]
    Dynamics:
      bases: []
      attributes: [burst_share, gain_sd, gain_time_s, refractory_s, theta_depth, theta_phase_rad]
      methods:
        __init__: [self, gain_sd=0.5, gain_time_s=4.0, burst_share=0.3, refractory_s=0.002, theta_depth=0.0, theta_phase_rad=0.0]
    FieldCell:
      bases: []
      attributes: [background_hz, centres_cm, field_sd_cm, peaks_hz]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, centres_cm, peaks_hz, field_sd_cm, background_hz]
    ModulePlan:
      bases: []
      attributes: [cluster_sd, cluster_share, lattice, n_cells, tissue_sd]
      methods:
        __init__: [self, lattice, n_cells, cluster_share=0.0, cluster_sd=0.1, tissue_sd=None]
    PlantedCell:
      bases: []
      attributes: [cell, dynamics, kind, lattice, module, phase_cm, site]
      methods:
        __init__: [self, kind, cell, dynamics, site, module=0, lattice=None, phase_cm=None]
    Site:
      bases: []
      attributes: [depth_um, shank, tetrode]
      methods:
        __init__: [self, tetrode='', shank='', depth_um=nan]
    SortedUnit:
      bases: []
      attributes: [identity, name, site, spike_times_s, truth]
      methods:
        __init__: [self, name, spike_times_s, site, identity, truth]
    bursty_spike_times: [cell, time_s, xy_cm, rng, dynamics=None]
    circular_track_path: [diameter_cm, laps, rng, '*', clockwise=0.0, turn_backs=0.2, rest_s=3.0, rate_hz=25.0,
      speed_cm_s=20.0]
    clustered_phases: [lattice, n, rng, '*', share=0.5, sd=0.1]
    foraging_path: [arena, duration_s, rng, '*', rate_hz=25.0, speed_cm_s=18.0]
    grid_cell: [lattice, phase_cm, arena, rng, '*', peak_hz=12.0, field_sd=0.14, height_cv=0.3, background_hz=0.2]
    patchy_cell: [arena, rng, '*', peak_hz=10.0, background_hz=0.2]
    place_cell: [centre_cm, '*', peak_hz=10.0, field_sd_cm=12.0, background_hz=0.1]
    plant_cells: [arena, modules, n_others, rng, '*', tetrodes=0, shanks=4]
    record_units: [cells, time_s, xy_cm, rng, '*', split_share=0.0, 'splits=(''amplitude'', ''drift'')', double_counted_share=0.0]
    slice_cell: [period_cm, angle_deg, phase_cm, length_cm, rng, '*', peak_hz=10.0, field_sd=0.16, height_cv=0.0,
      background_hz=0.0]
    spike_times: [cell, time_s, xy_cm, rng]
    split_spikes: [spike_times_s, how, rng]
    track_path: [length_cm, laps, rng, '*', virtual=True, rate_hz=25.0, speed_cm_s=20.0]
    uniform_phases: [lattice, n, rng]
    untuned_cell: [rate_hz]
  gridpipe.simulate.cells:
    BandCell:
      bases: []
      attributes: [across_deg, background_hz, offset_cm, peak_hz, spacing_cm]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, spacing_cm, across_deg, offset_cm=0.0, peak_hz=8.0, background_hz=0.2]
    BorderCell:
      bases: []
      attributes: [arena, background_hz, peak_hz, wall_deg, width_cm]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, arena, wall_deg=0.0, peak_hz=10.0, width_cm=8.0, background_hz=0.1]
    Cell:
      bases: [Protocol, Generic]
      attributes: []
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, '*args', '**kwargs']
    DirectionalCell:
      bases: []
      attributes: [cell, concentration, preferred_deg]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, cell, preferred_deg, concentration=2.0]
    FieldCell:
      bases: []
      attributes: [background_hz, centres_cm, field_sd_cm, peaks_hz]
      methods:
        rate_hz: [self, xy_cm]
        __init__: [self, centres_cm, peaks_hz, field_sd_cm, background_hz]
    grid_cell: [lattice, phase_cm, arena, rng, '*', peak_hz=12.0, field_sd=0.14, height_cv=0.3, background_hz=0.2]
    patchy_cell: [arena, rng, '*', peak_hz=10.0, background_hz=0.2]
    place_cell: [centre_cm, '*', peak_hz=10.0, field_sd_cm=12.0, background_hz=0.1]
    slice_cell: [period_cm, angle_deg, phase_cm, length_cm, rng, '*', peak_hz=10.0, field_sd=0.16, height_cv=0.0,
      background_hz=0.0]
    untuned_cell: [rate_hz]
  gridpipe.simulate.paths:
    circular_track_path: [diameter_cm, laps, rng, '*', clockwise=0.0, turn_backs=0.2, rest_s=3.0, rate_hz=25.0,
      speed_cm_s=20.0]
    foraging_path: [arena, duration_s, rng, '*', rate_hz=25.0, speed_cm_s=18.0]
    track_path: [length_cm, laps, rng, '*', virtual=True, rate_hz=25.0, speed_cm_s=20.0]
  gridpipe.simulate.phases:
    clustered_phases: [lattice, n, rng, '*', share=0.5, sd=0.1]
    uniform_phases: [lattice, n, rng]
  gridpipe.simulate.population:
    ModulePlan:
      bases: []
      attributes: [cluster_sd, cluster_share, lattice, n_cells, tissue_sd]
      methods:
        __init__: [self, lattice, n_cells, cluster_share=0.0, cluster_sd=0.1, tissue_sd=None]
    PlantedCell:
      bases: []
      attributes: [cell, dynamics, kind, lattice, module, phase_cm, site]
      methods:
        __init__: [self, kind, cell, dynamics, site, module=0, lattice=None, phase_cm=None]
    Site:
      bases: []
      attributes: [depth_um, shank, tetrode]
      methods:
        __init__: [self, tetrode='', shank='', depth_um=nan]
    plant_cells: [arena, modules, n_others, rng, '*', tetrodes=0, shanks=4]
  gridpipe.simulate.sorting:
    SortedUnit:
      bases: []
      attributes: [identity, name, site, spike_times_s, truth]
      methods:
        __init__: [self, name, spike_times_s, site, identity, truth]
    record_units: [cells, time_s, xy_cm, rng, '*', split_share=0.0, 'splits=(''amplitude'', ''drift'')', double_counted_share=0.0]
    split_spikes: [spike_times_s, how, rng]
  gridpipe.simulate.spiking:
    Dynamics:
      bases: []
      attributes: [burst_share, gain_sd, gain_time_s, refractory_s, theta_depth, theta_phase_rad]
      methods:
        __init__: [self, gain_sd=0.5, gain_time_s=4.0, burst_share=0.3, refractory_s=0.002, theta_depth=0.0, theta_phase_rad=0.0]
    bursty_spike_times: [cell, time_s, xy_cm, rng, dynamics=None]
    spike_times: [cell, time_s, xy_cm, rng]
  gridpipe.space:
    Alignment:
      bases: []
      attributes: [centre_cm, cm_per_unit, method, rotation_deg]
      methods:
        apply: [self, xy]
        __init__: [self, method, cm_per_unit, rotation_deg, centre_cm]
    Arena:
      bases: []
      attributes: [origin_cm, outline_cm, seam_deg, shape, size_cm]
      methods:
        bin_centres_cm: [self, bin_cm]
        circle: [diameter_cm]
        circular_track: [diameter_cm, seam_deg=None]
        contains: [self, xy_cm, margin_cm=0.0]
        polygon: [vertices_cm]
        rectangle: [width_cm, height_cm]
        track: [length_cm]
        __init__: [self, shape, outline_cm, 'origin_cm=(0.0, 0.0)', seam_deg=None]
    Lattice:
      bases: []
      attributes: [area_cm2, basis_cm, ellipse_deg, ellipticity, inscribed_radius_cm, orientation_deg, scale_cm,
        vectors_cm, voronoi_cm, wave_vectors_rad_cm]
      methods:
        carry: [self, xy_cm, other]
        ellipse_cm: [self, points=100]
        hexagonal: [scale_cm, orientation_deg=0.0, ellipticity=1.0, ellipse_deg=0.0]
        points_cm: [self, radius_cm]
        wrap: [self, xy_cm]
        __init__: [self, basis_cm]
    Trajectory:
      bases: []
      attributes: [alignment, direction_deg, joined, kept, repairs, speed_cm_s, start_s, time_s, tracked_s, warnings,
        weights_s, xy_cm]
      methods:
        spike_positions: [self, spike_times_s]
        __init__: [self, start_s, time_s, xy_cm, joined, speed_cm_s, kept, direction_deg, alignment, repairs=<factory>,
          warnings=()]
    clean_positions: [time_s, xy, arena, '*', cm_per_unit=1.0, direction_deg=None, align='auto', alignment=None,
      min_speed_cm_s=2.0, max_speed_cm_s=250.0, max_gap_s=1.0]
    mean_lattice: [lattices]
  gridpipe.space.alignment: {}
  gridpipe.space.arena:
    Arena:
      bases: []
      attributes: [origin_cm, outline_cm, seam_deg, shape, size_cm]
      methods:
        bin_centres_cm: [self, bin_cm]
        circle: [diameter_cm]
        circular_track: [diameter_cm, seam_deg=None]
        contains: [self, xy_cm, margin_cm=0.0]
        polygon: [vertices_cm]
        rectangle: [width_cm, height_cm]
        track: [length_cm]
        __init__: [self, shape, outline_cm, 'origin_cm=(0.0, 0.0)', seam_deg=None]
  gridpipe.space.intervals: {}
  gridpipe.space.lattice:
    Lattice:
      bases: []
      attributes: [area_cm2, basis_cm, ellipse_deg, ellipticity, inscribed_radius_cm, orientation_deg, scale_cm,
        vectors_cm, voronoi_cm, wave_vectors_rad_cm]
      methods:
        carry: [self, xy_cm, other]
        ellipse_cm: [self, points=100]
        hexagonal: [scale_cm, orientation_deg=0.0, ellipticity=1.0, ellipse_deg=0.0]
        points_cm: [self, radius_cm]
        wrap: [self, xy_cm]
        __init__: [self, basis_cm]
    mean_lattice: [lattices]
  gridpipe.space.ring: {}
  gridpipe.space.ticks: {}
  gridpipe.space.tracking:
    Alignment:
      bases: []
      attributes: [centre_cm, cm_per_unit, method, rotation_deg]
      methods:
        apply: [self, xy]
        __init__: [self, method, cm_per_unit, rotation_deg, centre_cm]
    Trajectory:
      bases: []
      attributes: [alignment, direction_deg, joined, kept, repairs, speed_cm_s, start_s, time_s, tracked_s, warnings,
        weights_s, xy_cm]
      methods:
        spike_positions: [self, spike_times_s]
        __init__: [self, start_s, time_s, xy_cm, joined, speed_cm_s, kept, direction_deg, alignment, repairs=<factory>,
          warnings=()]
    clean_positions: [time_s, xy, arena, '*', cm_per_unit=1.0, direction_deg=None, align='auto', alignment=None,
      min_speed_cm_s=2.0, max_speed_cm_s=250.0, max_gap_s=1.0]
  gridpipe.tracks:
    ControlTest:
      bases: []
      attributes: [gaps, 'null', observed, p, z]
      methods:
        __init__: [self, observed, 'null', gaps=<factory>]
    GAP_RATIOS: value
    LapCounts:
      bases: []
      attributes: [by_lap_hz, spikes, time_s, x_cm]
      methods:
        rate_hz: [self, 'laps=slice(None, None, None)']
        stable_block: [self, size=30]
        __init__: [self, x_cm, spikes, time_s]
    Laps:
      bases: []
      attributes: [samples, x_cm]
      methods:
        counts: [self, spike_times_s]
        spikes: [self, spike_times_s]
        __init__: [self, trajectory, length_cm, direction=1, '*', bin_cm=2.0, smoothing_cm=4.0, part_cm=None]
    ModuleDrift:
      bases: []
      attributes: [angles_deg, fixed_r, middle_laps, periods_cm, phases, r, relative_moves, turned_r]
      methods:
        __init__: [self, middle_laps, angles_deg, periods_cm, phases, r, turned_r, fixed_r, relative_moves]
    ParallelTest:
      bases: []
      attributes: [joint_r, loss, 'null', p, phase_errors, single_angles_deg, single_periods_cm, single_r, t, t_p]
      methods:
        __init__: [self, single_angles_deg, single_periods_cm, single_r, joint_r, loss, 'null', p, t, t_p, phase_errors]
    PhaseAgreement:
      bases: []
      attributes: [chance, chance_errors, errors, measured, open_field, p, permuted, permuted_errors, predicted]
      methods:
        __init__: [self, measured, predicted, errors, chance, p, permuted=<factory>, chance_errors=<factory>, permuted_errors=<factory>,
          open_field=<factory>]
    PhaseInformation:
      bases: []
      attributes: [correlation_bits, n_pairs, slice_bits]
      methods:
        __init__: [self, slice_bits, correlation_bits, n_pairs]
    Slice:
      bases: []
      attributes: [angle_deg, frequencies_per_cm, period_cm, phase_cm, phases_rad]
      methods:
        from_waves: [frequencies_per_cm, phases_rad]
        rate: [self, x_cm]
        __init__: [self, angle_deg, period_cm, phase_cm]
    SliceFit:
      bases: []
      attributes: [at_limit, r, rival, rival_r, slice]
      methods:
        __init__: [self, slice, r, rival, rival_r, at_limit=False]
    SliceFitter:
      bases: []
      attributes: [x_cm]
      methods:
        __call__: [self, rate_hz]
        joint: [self, rates_hz]
        __init__: [self, x_cm, '*', method='global', min_period_cm=30.0, max_period_cm=400.0]
    TrackCandidate:
      bases: []
      attributes: [is_grid, name, rate_hz, short_share, stability]
      methods:
        __init__: [self, name, rate_hz, stability, short_share, is_grid=None]
    across_cells: [z_scores]
    bootstrap_errors: [fitter, counts, fitted, '*', resamples=50, seed=0]
    burst_centres_cm: [times_s, x_cm]
    burst_gaps_cm: [spikes, min_gap_cm]
    common_block: [counts, size=30, observed=None]
    compare_phases: [track_cm, period_cm, open_field_cm, lattice, '*', guesses=199, seed=0]
    control_rates: [rate_hz, kind, n, rng]
    control_test: [fitter, rate_hz, kind, '*', controls=100, seed=0]
    drift: [fitter, counts, window=10, '*', 'laps=slice(None, None, None)']
    field_centres_cm: [x_cm, rate_hz]
    find_runs: [trajectory, length_cm]
    module_drift: [fitter, counts, reference, window=10, '*', 'laps=slice(None, None, None)']
    parallel_test: [fitter, counts, '*', resamples=50, seed=0]
    phase_information: [track_cm, period_cm, open_field_cm, lattice, rates_hz, '*', permutations=19, seed=0]
    pooled_p: [cells, '*', draws=9999, seed=0]
    rate_entropy: [rate_hz]
    rebuilt_rate: [rate_hz]
    select_cells: [units, '*', min_stability=0.1, max_entropy=0.97, max_similarity=0.95]
    short_interval_share: [spike_times_s]
    spectrum: [x_cm, rate_hz]
    three_peakiness: [x_cm, rate_hz, fitted]
  gridpipe.tracks.controls:
    ControlTest:
      bases: []
      attributes: [gaps, 'null', observed, p, z]
      methods:
        __init__: [self, observed, 'null', gaps=<factory>]
    across_cells: [z_scores]
    bootstrap_errors: [fitter, counts, fitted, '*', resamples=50, seed=0]
    control_rates: [rate_hz, kind, n, rng]
    control_test: [fitter, rate_hz, kind, '*', controls=100, seed=0]
    drift: [fitter, counts, window=10, '*', 'laps=slice(None, None, None)']
    pooled_p: [cells, '*', draws=9999, seed=0]
    rebuilt_rate: [rate_hz]
  gridpipe.tracks.drifting:
    ModuleDrift:
      bases: []
      attributes: [angles_deg, fixed_r, middle_laps, periods_cm, phases, r, relative_moves, turned_r]
      methods:
        __init__: [self, middle_laps, angles_deg, periods_cm, phases, r, turned_r, fixed_r, relative_moves]
    module_drift: [fitter, counts, reference, window=10, '*', 'laps=slice(None, None, None)']
  gridpipe.tracks.fields:
    GAP_RATIOS: value
    burst_centres_cm: [times_s, x_cm]
    burst_gaps_cm: [spikes, min_gap_cm]
    field_centres_cm: [x_cm, rate_hz]
  gridpipe.tracks.information:
    PhaseInformation:
      bases: []
      attributes: [correlation_bits, n_pairs, slice_bits]
      methods:
        __init__: [self, slice_bits, correlation_bits, n_pairs]
    phase_information: [track_cm, period_cm, open_field_cm, lattice, rates_hz, '*', permutations=19, seed=0]
  gridpipe.tracks.laps:
    LapCounts:
      bases: []
      attributes: [by_lap_hz, spikes, time_s, x_cm]
      methods:
        rate_hz: [self, 'laps=slice(None, None, None)']
        stable_block: [self, size=30]
        __init__: [self, x_cm, spikes, time_s]
    Laps:
      bases: []
      attributes: [samples, x_cm]
      methods:
        counts: [self, spike_times_s]
        spikes: [self, spike_times_s]
        __init__: [self, trajectory, length_cm, direction=1, '*', bin_cm=2.0, smoothing_cm=4.0, part_cm=None]
    find_runs: [trajectory, length_cm]
  gridpipe.tracks.observed: {}
  gridpipe.tracks.parallel:
    ParallelTest:
      bases: []
      attributes: [joint_r, loss, 'null', p, phase_errors, single_angles_deg, single_periods_cm, single_r, t, t_p]
      methods:
        __init__: [self, single_angles_deg, single_periods_cm, single_r, joint_r, loss, 'null', p, t, t_p, phase_errors]
    common_block: [counts, size=30, observed=None]
    parallel_test: [fitter, counts, '*', resamples=50, seed=0]
  gridpipe.tracks.relative:
    PhaseAgreement:
      bases: []
      attributes: [chance, chance_errors, errors, measured, open_field, p, permuted, permuted_errors, predicted]
      methods:
        __init__: [self, measured, predicted, errors, chance, p, permuted=<factory>, chance_errors=<factory>, permuted_errors=<factory>,
          open_field=<factory>]
    compare_phases: [track_cm, period_cm, open_field_cm, lattice, '*', guesses=199, seed=0]
  gridpipe.tracks.selection:
    TrackCandidate:
      bases: []
      attributes: [is_grid, name, rate_hz, short_share, stability]
      methods:
        __init__: [self, name, rate_hz, stability, short_share, is_grid=None]
    rate_entropy: [rate_hz]
    select_cells: [units, '*', min_stability=0.1, max_entropy=0.97, max_similarity=0.95]
    short_interval_share: [spike_times_s]
  gridpipe.tracks.slices:
    Slice:
      bases: []
      attributes: [angle_deg, frequencies_per_cm, period_cm, phase_cm, phases_rad]
      methods:
        from_waves: [frequencies_per_cm, phases_rad]
        rate: [self, x_cm]
        __init__: [self, angle_deg, period_cm, phase_cm]
    SliceFit:
      bases: []
      attributes: [at_limit, r, rival, rival_r, slice]
      methods:
        __init__: [self, slice, r, rival, rival_r, at_limit=False]
    SliceFitter:
      bases: []
      attributes: [x_cm]
      methods:
        __call__: [self, rate_hz]
        joint: [self, rates_hz]
        __init__: [self, x_cm, '*', method='global', min_period_cm=30.0, max_period_cm=400.0]
    spectrum: [x_cm, rate_hz]
    three_peakiness: [x_cm, rate_hz, fitted]
settings:
  sessions: [config/sessions.tsv]
  units: ['']
  epochs: ['']
  seed: ['0']
  demo: ['false']
  arenas: ['']
  readers: ['']
  arenas.shape: ['', rectangle, circle, polygon, track, circular_track]
  arenas.width_cm: ['']
  arenas.height_cm: ['']
  arenas.diameter_cm: ['']
  arenas.length_cm: ['']
  arenas.vertices_cm: ['']
  arenas.seam_deg: ['']
  ingest.position_unit: [auto, auto, cm, m, mm, px, unknown]
  ingest.pixels_per_m: ['']
  ingest.position_time_unit: [auto, auto, s, ms, us, samples]
  ingest.position_sample_rate_hz: ['']
  ingest.frame_times: ['']
  ingest.spike_time_unit: [auto, auto, s, ms, us, samples]
  ingest.spike_sample_rate_hz: ['']
  ingest.clock_offset_s: ['0']
  ingest.clock_drift_ppm: ['0']
  ingest.spike_pulses: ['']
  ingest.position_pulses: ['']
  ingest.pulse_line: ['']
  ingest.flip_y: [auto]
  ingest.start_s: ['']
  ingest.end_s: ['']
  ingest.time_column: ['']
  ingest.x_column: ['']
  ingest.y_column: ['']
  ingest.x2_column: ['']
  ingest.y2_column: ['']
  ingest.direction_column: ['']
  ingest.spike_time_column: ['']
  ingest.unit_column: ['']
  ingest.decimal_mark: [auto, auto, point, comma]
  ingest.series: ['']
  ingest.body_part: ['']
  ingest.tracked_instance: ['']
  ingest.vertical_axis: [auto, auto, x, y, z]
  ingest.min_likelihood: ['0.6']
  ingest.keep_labels: ['']
  positions.align: [auto, auto, fit, center, none]
  positions.min_speed_cm_s: ['2']
  positions.max_speed_cm_s: ['250']
  positions.max_gap_s: ['1']
  positions.shared_frame: ['']
  clock_check.enabled: ['true']
  clock_check.max_lag_s: ['60']
  clock_check.tolerance_s: ['0.25']
  ratemaps.bin_cm: ['3.57143']
  ratemaps.smoothing_cm: ['3.3']
  ratemaps.min_spikes: ['50']
  scores.shuffles: ['1000']
  scores.alpha: ['0.05']
  scores.min_shift_s: ['20']
  scores.jobs: [auto]
  field_shuffles.shuffles: ['100']
  field_shuffles.stop_after: ['5']
  field_shuffles.smoothing_cm: ['6']
  lattices.method: [refined, refined, peaks]
  lattices.peak_threshold: ['0.2']
  modules.select: [members, members, grid, all, listed]
  modules.fdr: ['0.05']
  modules.min_score: ['0.3']
  modules.n_modules: [auto]
  modules.scale_weight: ['1.2']
  modules.max_distance: ['0.4']
  modules.bandwidth: ['0.16']
  modules.min_cells: ['4']
  ltests.simulations: ['999']
  selection.cells: ['800']
  phase_errors.resamples: ['60']
  repeats.min_probability: ['0.7']
  controls.alpha: ['0.05']
  controls.power_share: ['0.5']
  controls.power_sd: ['0.1']
  spike_scores.shell_cm: [auto, auto, second_peak, cutoff, cell, module]
  spike_scores.symmetry: ['6', '2', '4', '6']
  spike_scores.shuffles: ['0']
  spike_scores.min_shift_s: ['20']
  spike_scores.exact_spikes: ['20000']
  spike_scores.tiles: ['[3, 3]']
  spike_scores.regions_cm: ['']
  spike_scores.window_s: ['60']
  spike_scores.covariate_shape: [auto, auto, steps, linear]
  spike_scores.block_s: ['10']
  spike_scores.reference: ['']
  screening.shuffles: ['200']
  screening.min_shift_s: ['20']
  screening.smoothing: [gaussian, gaussian, adaptive]
  screening.adaptive_alpha: ['200']
  screening.field_threshold: ['0.3']
  screening.min_field_cm2: ['200']
  laps.bin_cm: ['2']
  laps.smoothing_cm: ['4']
  laps.block: ['30']
  laps.min_spikes: ['50']
  laps.part_cm: ['']
  slices.method: [global, global, paper]
  slices.min_period_cm: ['30']
  slices.max_period_cm: ['400']
  slices.controls: ['100']
  slices.resamples: ['50']
  slices.drift_laps: ['10']
  slices.cells: [all, all, paper]
  slices.min_stability: ['0.1']
  slices.max_entropy: ['0.97']
  coverage.range_m: ['10']
  coverage.probability: ['0.9']
  coverage.cells: ['30']
  coverage.trials: ['300']
  comparisons.by: ['']
  comparisons.permutations: ['999']
  papers.enabled: ['false']
  papers.images: ['']
commands: [init, demo, check, run, status]
rules: [all, clock_check, comparison_figures, comparison_tables, comparisons, controls, coverage, demo_data, distortions,
  field_shuffles, figures, fourier, ingest, joint_slices, laps, lattices, ltests, modules, papers, phase_errors,
  phases, pictures, positions, ratemaps, repeats, report, score_parts, scores, screening, selection, shared_spikes,
  slices, spike_maps, spike_scores, tables, track_figures]
columns:
  cells: {session: string, unit: string, animal: string, arena: string, tetrode: string, shank: string, depth_um: double,
    sorter_label: string, n_spikes: int64, n_spikes_used: int64, status: string, gridness: double, gridness_p: double,
    gridness_p_fields: double, is_grid: bool, scale_cm: double, orientation_deg: double, ellipticity: double, ellipse_deg: double,
    a1_x_cm: double, a1_y_cm: double, a2_x_cm: double, a2_y_cm: double, lattice_r2: double, lattice_methods_agree: bool,
    module: int64, module_meanshift: int64, module_status: string, member_q: double, member_score: double, phase_x_cm: double,
    phase_y_cm: double, phase_r: double, phase_error_cm: double, duplicate_of: string, duplicate_kind: string, duplicate_probability: double,
    shared_spikes: double, shared_with: string, psi: double, psi_orientation_deg: double, psi_shell_cm: double,
    psi_shell_source: string, psi_estimator: string, psi_p: double, psi_is_grid: bool, psi_agrees: bool, psi_covariate_r: double,
    psi_reference: double, psi_status: string, psi_covariate_p: double, psi_covariate_shape: string, psi_covariate_status: string,
    mean_rate_hz: double, peak_rate_hz: double, information_bits_spike: double, information_bits_s: double, sparsity: double,
    coherence: double, stability: double, n_fields: int64, field_size_cm2: double, border_score: double, direction_length: double,
    preferred_direction_deg: double, speed_score: double, information_p: double, border_p: double, direction_p: double,
    speed_p: double, observed_share: double, screening_status: string, fourier_r2: double, fourier_share: double,
    fourier_phase_x_cm: double, fourier_phase_y_cm: double, fourier_phase_difference_cm: double, wall_deg: double,
    wall_offset_deg: double, shear_along: double, shear_across: double, unsheared_offset_deg: double, unsheared_ellipticity: double,
    wall_status: string, n_lattice_fields: int64, field_height_cv: double, field_height_noise_cv: double, field_height_p: double,
    field_height_status: string}
  modules: {animal: string, arena: string, method: string, module: int64, label: string, n_cells: int64, scale_cm: double,
    orientation_deg: double, ellipticity: double, ellipse_deg: double, a1_x_cm: double, a1_y_cm: double, a2_x_cm: double,
    a2_y_cm: double, membership_warning: string, l_tau: double, l_p: double, l_clustered: bool, l_p_holm: double,
    l_p_selection: double, l_p_unique: double, n_unique: int64, l_p_same_session: double, l_p_other_tetrodes: double,
    l_p_probe: double, l_p_other_sessions: double, n_tetrodes: int64, n_probe_blocks: int64, tetrode_p: double,
    probe_p: double, session_p: double, rank_p: double, j_p: double, band_p: double, band_deg: double, power: double,
    verdict: string, verdict_text: string, l_status: string, selection_status: string, unique_status: string, same_session_status: string,
    tetrode_status: string, probe_status: string, other_sessions_status: string, sd_period: double, sd_orientation_deg: double,
    sd_ellipticity: double, correlation_length_cm: double, correlation_length_se_cm: double, covered_radius_m: double,
    covered_radius_se_m: double, covered_radius_formula_m: double, covered_radius_own_phases_m: double, covered_radius_own_phases_se_m: double,
    crowded_share: double, field_diameter: double, field_diameter_se: double, field_paper_threshold: double, covered_radius_own_fields_m: double,
    covered_radius_own_fields_se_m: double, cells_needed: int64, cells_needed_se: double, covers_arena: bool, arena_covered_share: double,
    coverage_status: string, coverage_warning: string, coverage_own_warning: string, wall_deg: double, wall_offset_deg: double,
    shear_along: double, shear_across: double, unsheared_offset_deg: double, unsheared_ellipticity: double, wall_status: string,
    field_height_cv: double, field_height_noise_cv: double, scale_within_cm: double, scale_between_cm: double, scale_variability_p: double,
    orientation_within_deg: double, orientation_between_deg: double, orientation_variability_p: double, variability_status: string}
  sessions: {session: string, animal: string, arena: string, duration_s: double, used_s: double, coverage: double,
    mean_speed_cm_s: double, untracked_share: double, n_samples: int64, n_samples_lost: int64, n_samples_out_of_order: int64,
    n_samples_with_bad_time: int64, n_samples_removed_as_jumps: int64, n_samples_from_one_led: int64, n_samples_bridged: int64,
    n_samples_outside_arena: int64, n_units: int64, n_scored: int64, n_grid: int64, n_in_modules: int64, clock_status: string,
    clock_start_lag_s: double, clock_end_lag_s: double, clock_margin_s: double, clock_warning: string, warnings: string}
  slices: {session: string, unit: string, animal: string, arena: string, direction: int64, status: string, n_laps: int64,
    first_lap: int64, last_lap: int64, n_spikes_used: int64, n_fields: int64, n_bursts: int64, stability: double,
    angle_deg: double, period_cm: double, phase_x_cm: double, phase_y_cm: double, fit_r: double, angle_error_deg: double,
    period_error_cm: double, phase_error_cm: double, rival_angle_deg: double, rival_period_cm: double, rival_fit_r: double,
    three_peakiness: double, p_gap_shuffled: double, p_gap_randomized: double, z_gap_shuffled: double, z_gap_randomized: double,
    p_peakiness_gap_shuffled: double, p_peakiness_gap_randomized: double, z_peakiness_gap_shuffled: double, z_peakiness_gap_randomized: double,
    rebuilt_fit_r: double, rebuilt_three_peakiness: double, drift_fit_r: double, first_observed_lap: int64, last_observed_lap: int64,
    rate_entropy: double, short_interval_share: double, module: string, joint_angle_deg: double, joint_period_cm: double,
    joint_fit_r: double, joint_phase_x_cm: double, joint_phase_y_cm: double, scale_factor: double, open_field_orientation_deg: double,
    joint_status: string, joint_first_lap: int64, joint_last_lap: int64, single_fit_r: double, parallel_p: double,
    relative_phase_p: double, relative_phase_drift: double, meets_paper_criteria: bool, paper_criteria_status: string}
