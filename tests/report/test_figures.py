"""Figures for a paper, and the plot functions on what `Results` returns."""

from io import BytesIO

import numpy as np
import pynapple
import pytest
from curated import MARKUP, SESSION
from matplotlib.figure import Figure
from matplotlib.text import Text
from projects import QUICK, SQUARE, Project, grid_session
from pypdf import PdfReader

import gridpipe
from gridpipe import cells, plots
from gridpipe.errors import InputError
from gridpipe.space import Arena


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize("width_mm", [89, 183])
@pytest.mark.parametrize("kind", ["cell", "module", "study"])
def test_a_figure_has_its_width_legible_text_and_an_embedded_font(kind, width_mm, lab):
    names = {"cell": (SESSION, MARKUP), "module": ("rat", "box", 1), "study": ()}[kind]
    figure, file = getattr(plots, f"{kind}_figure")(lab.results, *names, width_mm=width_mm), BytesIO()
    figure.savefig(file, format="pdf")
    (page,) = PdfReader(file).pages
    assert float(page.mediabox.width) * 25.4 / 72 == pytest.approx(width_mm)
    assert b"/FontFile2" in file.getvalue()
    assert b"/Type3" not in file.getvalue()
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 5
    figure.draw_without_rendering()
    assert figure.bbox_inches.padded(0.02).contains(*figure.get_tightbbox().max)
    assert min(ax.bbox.width for ax in figure.axes) / figure.dpi * 25.4 > 15


def test_a_cells_figure_shows_its_own_map(lab):
    figure = plots.cell_figure(lab.results, SESSION, "007")
    drawn_hz = figure.axes[1].images[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(drawn_hz, lab.results.rate_map(SESSION, "007"))


@pytest.mark.parametrize(
    "call",
    [
        lambda results: plots.cell_figure(results, SESSION, "l9"),
        lambda results: plots.module_figure(results, "rat", "box", 9),
        lambda results: plots.module_figure(results, "rat", "box", 1, width_mm=8.9),
        lambda results: plots.study_figure(results, "circle"),
        lambda results: plots.study_figure(results, measures=["height"]),
    ],
)
def test_a_wrong_argument_is_named(call, lab):
    with pytest.raises(InputError):
        call(lab.results)


def test_plots_take_stored_tests_and_columns(lab):
    results = lab.results
    tested = results.group("rat", "box", "ltests")["modules"][0]
    controlled = results.group("rat", "box", "controls")["modules"][0]
    phased = results.group("rat", "box", "phases")["modules"][0]
    members = results.cells.query("module == 1")
    for plot, *arguments in (
        (plots.plot_l, tested["test"]),
        (plots.plot_null, results.l_test("rat", "box", 1)),
        (plots.plot_j, controlled["j_test"]),
        (plots.plot_bands, controlled["band_test"]),
        (
            plots.plot_phases,
            members[["phase_x_cm", "phase_y_cm"]],
            phased["basis_cm"],
            members["phase_error_cm"],
        ),
        (plots.plot_path, results.trajectory(SESSION).xy_cm),
        (plots.plot_shuffles, results.cells["gridness"], 1),
    ):
        ax = Figure().add_subplot()
        plot(ax, *arguments)
        assert ax.has_data(), plot


@pytest.mark.parametrize("test", [None, {"p": 0.5}, [1, 2]])
def test_what_is_no_test_is_refused(test, ax):
    with pytest.raises(InputError, match="plot_l cannot draw its argument test"):
        plots.plot_l(ax, test)


def test_names_may_be_given_as_numbers(tmp_path):
    time_s, xy_cm, trains = grid_session(0, 4)
    project = Project(tmp_path).set(QUICK, arenas={"box": SQUARE})
    project.add("5", "14147", recording=(time_s, xy_cm, dict(enumerate(trains.values())))).run("phases")
    assert len(project.results.module_phases(14147, "box", 1)[0]) == 4
    np.testing.assert_array_equal(
        project.results.rate_map(5, np.int64(2)), project.results.rate_map("5", "2")
    )


@pytest.mark.parametrize(
    "as_train", [pynapple.Ts, lambda times_s: pynapple.Tsd(times_s, np.ones_like(times_s))]
)
def test_a_pynapple_train_stands_for_its_times(as_train):
    time_s, xy_cm, trains = grid_session(0, 1)
    occupancy = gridpipe.Session.from_arrays(time_s, xy_cm, trains, Arena.rectangle(100, 100)).occupancy
    (spikes_s,) = trains.values()
    for measure in (
        occupancy.rate_map,
        lambda train: occupancy.trajectory.spike_positions(train)[1],
        lambda train: cells.GridnessTest(occupancy, shuffles=9)(train).shuffled,
        lambda train: cells.FieldShuffleTest(occupancy, shuffles=3)(train).p,
    ):
        np.testing.assert_allclose(measure(as_train(spikes_s)), measure(spikes_s), atol=1e-4)
    with pytest.raises(InputError, match="one pynapple train"):
        occupancy.rate_map(pynapple.TsGroup({0: pynapple.Ts(spikes_s)}))
