import numpy as np
import pytest

from gridpipe._report.cell_pictures import spectrum_panels
from gridpipe._report.packing import packed_chart
from gridpipe.errors import AnalysisError, InputError
from gridpipe.models import fourier
from gridpipe.models.spectra import map_spectrum
from gridpipe.space.lattice import Lattice

BIN_CM = 2.5
LATTICE = Lattice.hexagonal(43, 11, 1.2, 35)
PHASE_CM = np.array([9, -6])


def places_cm(shape):
    ny, nx = shape
    return BIN_CM * np.stack(np.meshgrid(np.arange(nx) - (nx - 1) / 2, np.arange(ny) - (ny - 1) / 2), axis=-1)


def cosines(shape, k_rad_cm, amplitudes):
    return np.cos((places_cm(shape) - PHASE_CM) @ k_rad_cm.T) @ amplitudes


@pytest.mark.parametrize("arena", ["box", "corridor", "circle", "holes"])
def test_three_waves_hold_all_the_variance_despite_leakage(arena, rng):
    shape = (30, 90) if arena == "corridor" else (60, 60)
    rate_hz = 7 + cosines(shape, LATTICE.wave_vectors_rad_cm, [1, 2, 3])
    if arena == "circle":
        rate_hz[np.linalg.norm(places_cm(shape), axis=-1) > 75] = np.nan
    if arena == "holes":
        rate_hz[rng.random(shape) < 0.05] = rate_hz[:20, :25] = np.nan
    before = rate_hz.copy()
    found = map_spectrum(rate_hz, BIN_CM, LATTICE)
    np.testing.assert_array_equal(rate_hz, before)
    assert np.abs(found.frequency_points - found.frequency_points.round()).max() > 0.2
    assert found.share > 0.998
    expected = np.array([1, 2, 3]) / 2 * np.exp(-1j * LATTICE.wave_vectors_rad_cm @ PHASE_CM)
    assert found.waves_hz == pytest.approx([*expected, *expected.conj()], abs=0.02)
    np.testing.assert_allclose(found.rebuilt_hz, rate_hz, atol=0.06)
    summed = found.waves_hz @ np.exp(
        1j * fourier.phase(found.frequency_points, fourier.support(found.radius), found.radius)
    )
    assert np.nanmedian(np.abs(7 + summed - found.samples_hz)) < 0.03


def test_the_spectrum_peaks_at_a_waves_frequency_with_its_amplitude():
    radius_cm = 75 + 150 / np.sqrt(12)
    k_rad_cm = fourier.to_cartesian([[6, 2]]) * 4 * np.pi / (3 * radius_cm)
    found = map_spectrum(5 + cosines((60, 60), k_rad_cm, [2]), BIN_CM, LATTICE)
    peak = fourier.support(found.radius)[found.amplitudes_hz.argmax()]
    assert np.abs(peak).tolist() == [6, 2]
    assert found.amplitudes_hz.max() == pytest.approx(2, rel=0.03)
    cycles_m = np.linalg.norm(fourier.to_cartesian(peak)) * found.step_cycles_m
    assert cycles_m == pytest.approx(100 * np.linalg.norm(k_rad_cm) / (2 * np.pi))
    back = fourier.ihdft(found.coefficients).real + np.nanmean(found.samples_hz)
    assert np.nanmax(np.abs(back - found.samples_hz)) < 1e-9


@pytest.mark.parametrize("sd", [0.12, 0.2])
def test_gaussian_fields_hold_the_share_of_their_first_ring(sd):
    lattice = Lattice.hexagonal(35, 8)
    offsets_cm = places_cm((120, 120))[:, :, None] - lattice.wrap(PHASE_CM) - lattice.points_cm(240)
    rate_hz = np.exp(-np.sum(offsets_cm**2, axis=-1) / (2 * (35 * sd) ** 2)).sum(axis=-1)
    squared = np.sum(Lattice.hexagonal(4 * np.pi / np.sqrt(3)).points_cm(60) ** 2, axis=1)
    powers = np.sort(np.exp(-squared[squared > 0] * sd**2))
    assert map_spectrum(rate_hz, BIN_CM, lattice).share == pytest.approx(
        powers[-6:].sum() / powers.sum(), abs=0.01
    )


def test_noise_holds_next_to_nothing(rng):
    assert map_spectrum(rng.random((60, 60)), BIN_CM, LATTICE).share < 0.01


@pytest.mark.parametrize(
    ("shape", "scale_cm", "reason"),
    [
        ((4, 4), 40, "too few"),
        ((40, 40), 5, "two bins"),
        ((20, 20), 900, "too small"),
        ((1, 60), 40, "too small"),
    ],
)
def test_a_map_that_cannot_support_a_spectrum_says_why(shape, scale_cm, reason, rng):
    rate_hz, lattice = rng.random(shape), Lattice.hexagonal(scale_cm)
    with pytest.raises(AnalysisError, match=reason):
        map_spectrum(rate_hz, BIN_CM, lattice)
    assert not list(spectrum_panels(rate_hz, BIN_CM, lattice))


def test_flat_and_misshapen_maps_are_refused():
    with pytest.raises(AnalysisError, match="flat"):
        map_spectrum(np.ones((30, 30)), BIN_CM, LATTICE)
    with pytest.raises(InputError, match="2D"):
        map_spectrum(np.ones(30), BIN_CM, LATTICE)


def test_the_panels_give_the_share_and_stay_small():
    rate_hz = 7 + cosines((60, 60), LATTICE.wave_vectors_rad_cm, [1, 2, 3])
    stored = str([packed_chart(each) for each in spectrum_panels(rate_hz, BIN_CM, LATTICE)])
    assert "100% of the variance" in stored
    assert len(stored) < 10_000
