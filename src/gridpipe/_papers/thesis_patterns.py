"""The lattices and point processes of Wennberg (2015), chapter 3 and appendix A."""

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import generator
from gridpipe._papers.thesis_animal import SIMULATIONS
from gridpipe._papers.thesis_reported import KMEANS
from gridpipe._report.sections import Section
from gridpipe.plots.phases import plot_l, plot_pair_correlation, plot_phases
from gridpipe.plots.style import BAND, COLOURS, GREY, plane
from gridpipe.population.uniformity.pointprocess import LTest, l_test
from gridpipe.simulate.phases import clustered_phases, uniform_phases
from gridpipe.space.lattice import Lattice

LATTICE = Lattice.hexagonal(KMEANS[0].scale_cm)
_POINTS_A_SIDE = 7


def example_patterns(seed: int) -> dict[str, Floats]:
    rng = generator(seed, "thesis patterns")
    n_points = _POINTS_A_SIDE**2
    fractions = np.mgrid[:_POINTS_A_SIDE, :_POINTS_A_SIDE].reshape(2, -1).T / _POINTS_A_SIDE
    jitter_cm = rng.normal(0, 0.1 * LATTICE.scale_cm / _POINTS_A_SIDE, fractions.shape)
    return {
        "Uniform": uniform_phases(LATTICE, n_points, rng),
        "Clustered": clustered_phases(LATTICE, n_points, rng),
        "Regular": LATTICE.wrap(fractions @ LATTICE.basis_cm + jitter_cm),
    }


def draw_lattice(section: Section) -> None:
    caption = (
        "Fig. A.1: a triangular lattice with its primitive vectors and two unit cells. "
        "Eq. 3.23: the distance between two phases is that to the nearest periodic copy."
    )
    with section.figure(caption, "Unit cells", "Periodic edges") as axes:
        _plot_unit_cells(axes[0])
        _plot_periodic_distance(axes[1])


def draw_patterns(section: Section, seed: int, threads: int) -> None:
    patterns = example_patterns(seed)
    tests = {
        name: l_test(phases_cm, LATTICE, simulations=SIMULATIONS, seed=seed, threads=threads)
        for name, phases_cm in patterns.items()
    }
    caption = (
        f"Sections 3.5 to 3.8, which have no figure: {_POINTS_A_SIDE**2} simulated points on the torus. "
        "Clusters lift K, L and g above those of uniform patterns at short distances, and even spacing "
        "lowers them."
    )
    titles = [f"{name}: {what}" for what in ("pattern", "K", "L", "g") for name in patterns]
    with section.figure(caption, *titles, height_in=2.6) as axes:
        for column, (name, test) in enumerate(tests.items()):
            pattern_ax, k_ax, l_ax, g_ax = axes[column :: len(tests)]
            plot_phases(pattern_ax, patterns[name], LATTICE)
            _plot_k(k_ax, test)
            plot_l(l_ax, test)
            plot_pair_correlation(g_ax, test)
    rows = (
        (name, test.tau_cm, test.p, _mean_null_l_over_r(test), _mean_null_g(test))
        for name, test in tests.items()
    )
    header = (
        "pattern",
        "largest |L(r) - r| (cm)",
        "p",
        "mean L(r) / r under the null (thesis: 1)",
        "mean g under the null (thesis: 1)",
    )
    section.table(header, rows)


def _mean_null_l_over_r(test: LTest) -> float:
    return float(np.mean((test.l_envelope_cm[1] / test.r_cm)[test.r_cm >= test.r_min_cm]))


def _mean_null_g(test: LTest) -> float:
    """Only where the whole kernel lies between 0 and the inscribed radius."""
    whole = (test.r_cm >= test.g_bandwidth_cm) & (test.r_cm <= test.r_max_cm - test.g_bandwidth_cm)
    return float(test.g_envelope[1, whole].mean())


def _plot_k(ax: Axes, test: LTest) -> None:
    ax.fill_between(test.r_cm, *(np.pi * test.l_envelope_cm[[0, 2]] ** 2), color=BAND, label="pointwise 95 %")
    ax.plot(test.r_cm, np.pi * test.r_cm**2, "--", color=GREY, linewidth=1, label="π r²")
    ax.plot(test.r_cm, test.k_cm2, color=COLOURS[1], label="data")
    ax.set(xlabel="distance r (cm)", ylabel="K(r) (cm²)")
    ax.legend(loc="upper left")


def _plot_unit_cells(ax: Axes) -> None:
    a1, a2 = LATTICE.basis_cm
    ax.fill(*(LATTICE.voronoi_cm - a1).T, color=COLOURS[2], alpha=0.4, label="Voronoi cell")
    ax.fill(*np.array([0 * a1, a1, a1 + a2, a2]).T, color=COLOURS[3], alpha=0.4, label="parallelogram")
    ax.plot(*LATTICE.points_cm(2.7 * LATTICE.scale_cm).T, "o", color="black", markersize=3)
    for vector_cm in (a1, a2):
        ax.annotate("", vector_cm, (0, 0), arrowprops={"arrowstyle": "->", "shrinkA": 0})
    reach_cm = 1.9 * LATTICE.scale_cm
    ax.set(xlim=(-reach_cm, reach_cm), ylim=(-reach_cm, reach_cm))
    plane(ax)
    ax.legend(loc="lower right", frameon=True)


def _plot_periodic_distance(ax: Axes) -> None:
    pair_cm = LATTICE.scale_cm * np.array([[0.38, 0.12], [-0.36, -0.08]])
    direct_cm = pair_cm[1] - pair_cm[0]
    plot_phases(ax, pair_cm, LATTICE)
    for name, step_cm, colour, line in (
        ("in the plane", direct_cm, GREY, "--"),
        ("on the torus", LATTICE.wrap(direct_cm), COLOURS[1], "-"),
    ):
        ends_cm = np.array([pair_cm[0], pair_cm[0] + step_cm])
        ax.plot(*ends_cm.T, line, color=colour, label=f"{name}: {np.linalg.norm(step_cm):.0f} cm")
    ax.legend(loc="lower right", frameon=True)
