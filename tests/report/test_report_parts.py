"""What the pages are made of, without a browser."""

from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from gridpipe import plots
from gridpipe._report.packing import pack, unpack
from gridpipe._report.sections import Section
from gridpipe._report.text import with_plain_p
from gridpipe.errors import InputError
from gridpipe.models.spectra import map_spectrum
from gridpipe.plots.wording import p_number
from gridpipe.population.grouping.curation import module_at, regrouped
from gridpipe.space.lattice import Lattice
from gridpipe.tracks.slices import Slice


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize(
    ("p", "text"),
    [(1 / 1001, "< 0.001"), (0.001, "0.001"), (0.05, "0.050"), (0.0502, "0.0502"), (0.3456, "0.35")],
)
def test_a_p_value_is_short_and_never_rounded_into_significance(p, text):
    assert p_number(p) == text


def test_sentences_get_the_same_p_values():
    assert with_plain_p("(p = 0.000999), p = 1e-05 and p = 0.941.") == "(p < 0.001), p < 0.001 and p = 0.94."


@pytest.mark.parametrize("digits", [1, 2])
def test_packing_loses_half_a_step_at_most(digits, rng):
    values = np.append(rng.uniform(-3, 5, 500), [-3, 5, np.nan])
    np.testing.assert_allclose(unpack(pack(values, -3, 5, digits)), values, atol=4.001 / (64**digits - 2))


@pytest.mark.parametrize(("title", "is_embedded"), [("Ratte é", False), ("Крыса", True)])
def test_a_pdf_embeds_its_font_only_for_letters_that_helvetica_lacks(title, is_embedded, caplog):
    section = Section("", "figure")
    with section.figure("", title, quick=True) as (ax,):
        ax.plot([-1, 1])
    assert (b"/FontFile2" in section.pdfs["figure.pdf"]) == is_embedded
    assert ">-1.0<" in section.files["figure.svg"]
    assert not caplog.records


def test_the_trackings_files_open(finished):
    files = finished.results.session("a1", "pictures")["files"]
    texts = list(ElementTree.fromstring(files["tracking.svg"].tobytes()).itertext())
    assert {"Cleaned and aligned", "x (cm): -53 to 53"} <= set(texts)
    assert 0.05 < np.mean(np.array(Image.open(BytesIO(files["path.png"].tobytes()))) < 255) < 0.5


def test_a_module_is_found_by_scale_and_orientation():
    modules = [Lattice.hexagonal(40, 29), Lattice.hexagonal(41, 5), Lattice.hexagonal(60, 5)]
    asked = [(41, -29), (40, 6), (58, None), (50, 5), (60, 20)]
    assert [module_at(modules, *each) for each in asked] == [1, 2, 3, 0, 0]


def test_renumbered_modules_are_no_change():
    changed = regrouped(np.array([1, 1, 1, 2, 2, 0, 0]), np.array([2, 2, 1, 1, 1, 0, 2]))
    assert np.flatnonzero(changed).tolist() == [2, 6]


def test_head_direction_peaks_where_the_cell_does(ax):
    rate_hz = np.exp(np.cos(np.radians(np.arange(3, 360, 6) - 123)))
    polar = Figure().add_subplot(projection="polar")
    plots.plot_head_direction(polar, rate_hz)
    angles_rad, drawn_hz = polar.lines[0].get_data()
    assert np.degrees(angles_rad[drawn_hz.argmax()]) == pytest.approx(123)
    with pytest.raises(InputError, match="polar"):
        plots.plot_head_direction(ax, rate_hz)


def test_a_slices_fields_lie_where_its_rate_peaks(ax):
    fit, x_cm = Slice(17, 80, (12, 30)), np.arange(-300, 300.0)
    plots.plot_slice_lattice(ax, x_cm, fit)
    along_cm, across_cm = ax.lines[0].get_data()
    on_track = (np.abs(across_cm) < 8) & (np.abs(along_cm) < 300)
    assert on_track.any()
    assert np.all(fit.rate(along_cm[on_track]) > 0.7 * fit.rate(x_cm).max())


def test_each_units_panel_draws_with_labelled_axes(finished, rng):
    results, unit = finished.results, ("a1", "T1C1")
    lattice, rate_hz, bin_cm = results.lattice(*unit), results.rate_map(*unit), 150 / 42
    points_cm, values = rng.uniform(-50, 50, (30, 2)), rng.random(30)
    fit, x_cm = Slice(17, 80, (12, 30)), np.arange(0, 600.0, 2)
    panels = {
        plots.plot_spikes: (points_cm, points_cm),
        plots.plot_spike_scores: (points_cm, values, 6),
        plots.plot_autocorrelogram: (results.autocorrelogram(*unit), bin_cm, lattice),
        plots.plot_map_spectrum: (map_spectrum(rate_hz, bin_cm, lattice),),
        plots.plot_shuffles: (values, 2),
        plots.plot_score_course: (np.arange(30), values),
        plots.plot_lap_rates: (x_cm, rng.random((5, x_cm.size))),
        plots.plot_slice_fit: (x_cm, fit.rate(x_cm), fit),
        plots.plot_slice_spectrum: (x_cm, fit.rate(x_cm), fit),
        plots.plot_slice_drift: (rng.random((4, 6)), fit),
    }
    for plot, arguments in panels.items():
        ax = Figure().add_subplot()
        plot(ax, *arguments)
        assert all((ax.has_data(), ax.get_xlabel(), ax.get_ylabel())), plot
