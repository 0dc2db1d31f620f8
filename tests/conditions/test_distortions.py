"""Distortions within a session, against closed forms and planted cells."""

import numpy as np
import pandas as pd
import pytest
from planted import BOX, session

from gridpipe import cells, conditions, readers, simulate, space
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.lattice import rotation_matrix

LATTICE = space.Lattice.hexagonal(48, 29.5)


@pytest.mark.parametrize("wall_deg", [0, 90, 25])
@pytest.mark.parametrize("shear", [0.13, -0.08])
def test_a_sheared_lattice_gives_back_its_shear(wall_deg, shear):
    turn = rotation_matrix(np.radians(wall_deg))
    arena = BOX if wall_deg % 90 == 0 else space.Arena.polygon(BOX.outline_cm @ turn)
    regular_cm = space.Lattice.hexagonal(50).basis_cm
    across = conditions.wall_alignment(space.Lattice(regular_cm @ [[1, shear], [0, 1]] @ turn), arena)
    assert (across.wall_deg, across.shear_across) == pytest.approx((wall_deg, shear))
    assert across.offset_deg == pytest.approx(np.degrees(np.arctan(abs(shear))))
    assert (across.unsheared_offset_deg, across.unsheared_ellipticity) == pytest.approx((0, 1), abs=1e-6)
    along = conditions.wall_alignment(space.Lattice(regular_cm @ [[1, 0], [shear, 1]] @ turn), arena)
    assert (along.offset_deg, along.shear_along) == pytest.approx((0, shear), abs=1e-6)


def test_a_round_arena_has_no_wall_even_as_a_polygon():
    drum = space.Arena.circle(100)
    for arena in (drum, space.Arena.polygon(drum.outline_cm)):
        with pytest.raises(AnalysisError, match="no straight wall"):
            conditions.wall_alignment(LATTICE, arena)


def planted_cells(n, rng, jitter=0.0, **firing):
    """Yield each cell with its fit."""
    fitter = conditions.FieldFitter(session().occupancy, resamples=99)
    for phase_cm in simulate.uniform_phases(LATTICE, n, rng):
        own = space.Lattice(LATTICE.basis_cm @ (np.eye(2) + rng.normal(0, jitter, (2, 2))))
        cell = simulate.grid_cell(own, phase_cm, BOX, rng, **firing)
        yield cell, fitter(session().spikes(cell, rng), LATTICE)


@pytest.mark.slow
def test_equal_fields_differ_by_their_noise(rng):
    fits = [fit for _, fit in planted_cells(120, rng, 0.015, height_cv=0)]
    assert np.mean([fit.height_p <= 0.05 for fit in fits]) <= 0.1
    assert np.mean([fit.height_cv for fit in fits]) == pytest.approx(
        np.mean([fit.noise_cv for fit in fits]), rel=0.2
    )


@pytest.mark.slow
def test_planted_heights_are_found_and_are_no_sign_of_different_lattices(rng):
    found = list(planted_cells(40, rng, height_cv=0.5))
    assert np.mean([fit.height_p <= 0.05 for _, fit in found]) > 0.85
    assert (
        np.median([np.corrcoef(cell.rate_hz(fit.centres_cm), fit.heights_hz)[0, 1] for cell, fit in found])
        > 0.8
    )
    for each in conditions.module_variability([fit.halves for _, fit in found]):
        assert each.p > 0.01
        assert each.between == pytest.approx(each.within, rel=0.25)


@pytest.mark.slow
def test_cells_with_their_own_lattices_differ_even_on_the_seam_at_30_degrees(rng):
    scale, orientation = conditions.module_variability(
        [fit.halves for _, fit in planted_cells(25, rng, 0.02)]
    )
    # Two cells differ by the jitter itself: in scale as a share, and in orientation in radians.
    for each, planted in ((scale, 0.02 * 48), (orientation, np.degrees(0.02))):
        assert each.p <= 0.01
        assert np.sqrt(each.between**2 - each.within**2) == pytest.approx(planted, rel=0.35)


def test_differences_between_sessions_are_not_differences_between_cells(rng):
    days = np.tile(np.arange(100), 3)
    scales_cm = rng.normal(50, 3, 100)[days, None] + rng.normal(0, 0.5, (300, 2))
    halves = [tuple(space.Lattice.hexagonal(each) for each in pair) for pair in scales_cm]
    scale, _ = conditions.module_variability(halves, sessions=days)
    assert scale.p > 0.01
    assert (scale.within, scale.between) == pytest.approx((0.5 * np.sqrt(2),) * 2, rel=0.12)
    assert conditions.module_variability(halves)[0].p == 0.001


def test_too_little_gives_a_reason():
    with pytest.raises(AnalysisError, match="too few spikes"):
        conditions.FieldFitter(session().occupancy)([1.0, 2.0], LATTICE)
    with pytest.raises(AnalysisError, match=r"too few cells recorded together \(0"):
        conditions.module_variability([(LATTICE, LATTICE)] * 6, sessions=range(6))
    with pytest.raises(AnalysisError, match="too few cells"):
        conditions.module_variability([])
    with pytest.raises(InputError, match="sessions must name"):
        conditions.module_variability([(LATTICE, LATTICE)] * 6, sessions=[0])


def test_the_real_rats_offset_goes_with_its_shear_and_heights_follow_the_maps_peaks(data):
    rat = readers.read_recording("BEN_T*.mat", "BEN_pos.mat", root=data / "stensola2012")
    path = space.clean_positions(rat.positions.time_s, rat.positions.xy, BOX, cm_per_unit=None)
    occupancy = cells.map_occupancy(path, BOX)
    labels = pd.read_csv(data / "stensola2012/labels.csv")
    trains = [rat.spikes.times_s[unit] for unit in labels["unit"][labels["module"] == labels["module"].min()]]
    maps = [occupancy.rate_map(each) for each in trains]
    lattice = space.mean_lattice([cells.fit_lattice(each, occupancy.bin_cm).lattice for each in maps])
    # Stensola et al. (2015) found that undoing the shear removes the offset.
    found = conditions.wall_alignment(lattice, BOX)
    assert found.unsheared_offset_deg < 2 < 6 < found.offset_deg

    fitter, agreement = conditions.FieldFitter(occupancy), []
    for train, rate_map in zip(trains, maps, strict=True):
        fit = fitter(train, lattice)
        near = np.linalg.norm(occupancy.centres_cm - fit.centres_cm[:, None, None], axis=-1) < 15
        agreement.append(np.corrcoef([np.nanmax(rate_map[each]) for each in near], fit.heights_hz)[0, 1])
    assert np.median(agreement) > 0.7
