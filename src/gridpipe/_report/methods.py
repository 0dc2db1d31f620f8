"""The paragraphs of a methods section, written from the parameters that the artifacts themselves record."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from platform import python_version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridpipe._engine.artifact import Artifact
    from gridpipe._stages import (
        clock_check,
        coactivity,
        comparisons,
        controls,
        coverage,
        displacements,
        field_shuffles,
        joint_slices,
        laps,
        lattices,
        ltests,
        modules,
        positions,
        ratemaps,
        repeats,
        scores,
        screening,
        selection,
        spike_scores,
        study,
    )

#: By the name with which the text cites each. A DOI is given only where it could be confirmed.
REFERENCES = {
    "Barry": (
        "Barry C, Burgess N (2017). To be a grid cell: "
        "shuffling procedures for determining “gridness”. bioRxiv 230250. doi:10.1101/230250"
    ),
    "Besag": (
        "Besag J, Clifford P (1991). Sequential Monte Carlo p-values. "
        "Biometrika 78:301-304. doi:10.1093/biomet/78.2.301"
    ),
    "Gardner": (
        "Gardner RJ, Hermansen E, Pachitariu M, Burak Y, Baas NA, Dunn BA, Moser M-B, Moser EI (2022). "
        "Toroidal topology of population activity in grid cells. Nature 602:123-128."
    ),
    "Holm": "Holm S (1979). A simple sequentially rejective multiple test procedure. Scand J Stat 6:65-70.",
    "Kropff": (
        "Kropff E, Carmichael JE, Moser M-B, Moser EI (2015). "
        "Speed cells in the medial entorhinal cortex. Nature 523:419-424. doi:10.1038/nature14622"
    ),
    "Mölder": (
        "Mölder F et al. (2021). Sustainable data analysis with Snakemake. "
        "F1000Research 10:33. doi:10.12688/f1000research.29032.2"
    ),
    "Myllymäki": (
        "Myllymäki M, Mrkvička T, Grabarnik P, Seijo H, Hahn U (2017). "
        "Global envelope tests for spatial processes. J R Stat Soc B 79:381-404. doi:10.1111/rssb.12172"
    ),
    "Sanzeni": (
        "Sanzeni A, Balasubramanian V, Tiana G, Vergassola M (2016). Complete coverage of space favors "
        "modularity of the grid system in the brain. Phys Rev E 94:062409. doi:10.1103/PhysRevE.94.062409"
    ),
    "Skaggs": (
        "Skaggs WE, McNaughton BL, Wilson MA, Barnes CA (1996). Theta phase precession in hippocampal "
        "neuronal populations and the compression of temporal sequences. Hippocampus 6:149-172. "
        "doi:10.1002/(SICI)1098-1063(1996)6:2<149::AID-HIPO6>3.0.CO;2-K"
    ),
    "Solstad": (
        "Solstad T, Boccara CN, Kropff E, Moser M-B, Moser EI (2008). Representation of geometric borders "
        "in the entorhinal cortex. Science 322:1865-1868. doi:10.1126/science.1166466"
    ),
    "Weber": (
        "Weber SN, Sprekeler H (2019). A local measure of symmetry and orientation for individual "
        "spikes of grid cells. PLoS Comput Biol 15:e1006804. doi:10.1371/journal.pcbi.1006804"
    ),
    "Wennberg": (
        "Wennberg D (2015). The distribution of spatial phases of grid cells. "
        "Master's thesis, Norwegian University of Science and Technology."
    ),
    "Westfall": "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing. Wiley, New York.",
    "Yoon": (
        "Yoon K, Lewallen S, Kinkhabwala AA, Tank DW, Fiete IR (2016). "
        "Grid cell responses in 1D environments assessed as slices through a 2D lattice. "
        "Neuron 89:1086-1099. doi:10.1016/j.neuron.2016.01.039"
    ),
}


def _positions(used: positions.Parameters) -> str:
    return (
        f"Tracking jumps faster than {used.max_speed_cm_s:g} cm/s were removed, gaps of up to "
        f"{used.max_gap_s:g} s were interpolated, and time and spikes were left out in longer gaps"
    ) + (f" and at speeds under {used.min_speed_cm_s:g} cm/s." if used.min_speed_cm_s else ".")


def _clock_check(used: clock_check.Parameters) -> str:
    if not used.enabled:
        return ""
    return (
        "Where the data allowed, the clocks of spikes and positions were checked by the lag, within "
        f"{used.max_lag_s:g} s, at which spatial information peaked in each sixth of a session."
    )


def _ratemaps(used: ratemaps.Parameters) -> str:
    return (
        f"A rate map was made for each unit with at least {used.min_spikes} spikes. Spikes and time were "
        f"counted in {used.bin_cm:.3g} cm bins, smoothed separately with a Gaussian of SD "
        f"{used.smoothing_cm:g} cm, and divided. A unit's stability was the correlation between its maps of "
        "the two halves of the session."
    )


def _stopping(stop_after: int) -> str:
    return f" (stopping once {stop_after} scored as high; Besag and Clifford 1991)" if stop_after else ""


def _grid_criteria(used: scores.Parameters) -> Iterator[str]:
    shifts = f"{used.shuffles} circular shifts of its spikes by at least {used.min_shift_s:g} s"
    if used.own_shuffles and used.shuffles:
        yield f"p ≤ {used.alpha:g} among {shifts}{_stopping(used.gridness_stop_after)}"
    if used.min_gridness is not None:
        yield f"its gridness was at least {used.min_gridness:g}"
    if used.pooled_percentile is not None:
        yield (
            f"its gridness exceeded percentile {used.pooled_percentile:g} of the shuffled scores pooled over "
            f"its session's units (for each unit, {shifts})"
        )
    if used.min_stability is not None:
        yield f"its maps of the session's two halves had a correlation of at least {used.min_stability:g}"


def _scores(used: scores.Parameters) -> str:
    score = (
        "Gridness measured the six-fold symmetry of the rate map's autocorrelogram. It was the lower of its "
        "correlations with itself after turns of 60 and 120 degrees, less the highest after 30, 90 and 150 "
        "degrees, within the circle that gave the best score."
    )
    if criteria := ", and if ".join(_grid_criteria(used)):
        return f"{score} A unit was a grid cell if {criteria}."
    return f"{score} It was not tested against shuffles."


def _field_shuffles(used: field_shuffles.Parameters) -> str:
    if not used.shuffles:
        return ""
    return (
        "Gridness was also tested against the unit's own "
        f"fields laid down at random places (Barry and Burgess 2017), with up to {used.shuffles} shuffles, "
        f"stopping once {used.stop_after} scored as high (Besag and Clifford 1991)."
    )


def _lattices(used: lattices.Parameters) -> str:
    fit = "fitted as three plane waves to the square root of the rate map"
    if used.method != "refined":
        fit = (
            f"taken from the six central autocorrelogram peaks above {used.peak_threshold:g} (Wennberg 2015)"
        )
    return (
        f"Each unit's lattice, the regular pattern of its fields, was {fit}. Its scale was the geometric "
        "mean of the semi-axes of the ellipse through the six nearest fields. Its orientation was the mean "
        "direction of its three axes, from -30 to 30 degrees."
    )


def _has_own_thresholds(used: lattices.Parameters) -> bool:
    return used.method == "peaks" and bool(used.own_threshold)


def _modules(used: modules.Parameters) -> str:
    sentences = []
    if used.select == "members":
        sentences.append(
            "Within each animal and arena, a module was accepted if more units shared its lattice than "
            "when each "
            "unit's lattice was turned at random, or if a few matched it better than scattered fields can "
            "(each at p ≤ 0.01). A unit joined it if the match of its map with the lattice, at any "
            "phase, was at "
            f"least {used.min_score:g} and passed a false discovery rate of {used.fdr:g}, estimated "
            "from decoy "
            "lattices turned by 20 to 40 degrees."
        )
    cells = {"members": "the members", "grid": "grid cells", "all": "all units", "listed": "the listed units"}
    check = f"as a check by mean shift (bandwidth {used.bandwidth:g})"
    if used.is_by_kmeans:
        number = (
            "the largest number of clearly separate modules"
            if used.n_modules == "auto"
            else f"k = {used.n_modules}"
        )
        sentences.append(
            f"Within each animal and arena, the lattices of {cells[used.select]} were clustered by "
            "k-means++ with "
            f"{number} (scale weight {used.scale_weight:g}), and {check}."
        )
    else:
        sentences.append(f"The members' lattices were also clustered {check}.")
    if used.include or used.module or used.move_to_cm:
        sentences.append("A table of units overrode the choice of cells or their modules.")
    sentences.append(
        "A cell's phase was the shift at which its module's template, a pattern of Gaussian fields on the "
        "module's mean lattice, correlated best with its map."
    )
    return " ".join(sentences)


def _displacements(used: displacements.Parameters) -> str:
    return (
        f"Each module's displacement was estimated in windows of up to {used.window_s:g} s, together with a "
        "smooth warp over the arena, by maximising the weighted Poisson likelihood of its distinct cells. "
        "Wander and warp were tested by flipping the signs of the cells' contributions at random. Jumps of a "
        "fifth of the scale or more were undone before members and phases were determined, and shifts "
        "between sessions, where repeated cells showed them, before the phases were tested."
    )


def _coactivity(used: coactivity.Parameters) -> str:
    return (
        "Phases were measured a second time from the correlations of the cells' spike counts alone, by "
        "fitting a hexagonal torus (Gardner et al. 2022) together with a shared gain. The torus was tested "
        "against independent cells, a plane and models of low rank on held-out halves of the time. "
        f"Co-activity was related to distance in phase by {used.draws} permutations of the cells."
    )


def _ltests(used: ltests.Parameters) -> str:
    return (
        "The L-test (Wennberg 2015) asked whether a module's phases cover the unit cell uniformly. It counts "
        f"the pairs of cells within each distance in phase, and compares them with {used.simulations} "
        "simulated uniform patterns. A global rank envelope (Myllymäki et al. 2017) was drawn as well."
    )


def _repeats(used: repeats.Parameters) -> str:
    return (
        "Units of a module were taken for one cell if they shared 30 % of their spikes, or if their phases, "
        "field heights, cross-correlogram and course in time (across sessions: phases, field heights and "
        f"firing style) gave that a probability of at least {used.min_probability:g}."
    )


def _controls(used: controls.Parameters) -> str:
    return (
        "The verdict and its controls counted each cell once. "
        "Where the data allowed, the test was repeated on pairs from different "
        "blocks (tetrodes, shanks or stretches of depth, and sessions) against a null that shifted "
        "each block's "
        "phases rigidly by its own uniform vector. It was set beside a J-test, a test for bands and "
        "a test for a cluster within sessions, and "
        f"corrected across modules (Holm 1979); verdicts were reached at a level of {used.alpha:g}."
    )


def _selection(used: selection.Parameters) -> str:
    return (
        (
            "Where a module had at least five cells, none added by hand, "
            "a second null was drawn from simulated cells, as bursty as its own, that had passed the "
            f"same criteria (a target of {used.cells} a module)."
        )
        if used.cells
        else ""
    )


def _classes(used: screening.Parameters) -> str:
    from gridpipe.cells import classes
    from gridpipe.cells.criteria import USUAL_GRIDNESS

    if not classes.can_be_significant(used.shuffles):
        return ""
    return (
        " Tested units took the first class that fitted: conjunctive (both grid and direction), grid (a grid "
        f"cell with a gridness of at least {USUAL_GRIDNESS:g}, unless another threshold is stated above), "
        f"border (a score of at least {classes.MIN_BORDER:g}, with significant spatial information), "
        f"direction (a mean vector of at least {classes.MIN_DIRECTION:g}) or speed (a score of at least "
        f"{classes.MIN_SPEED:g} in size), the last three at p ≤ {classes.ALPHA:g}."
    )


def _screening(used: screening.Parameters) -> str:
    test = f", with p-values from {used.shuffles} shifts{_stopping(used.stop_after)}" if used.shuffles else ""
    maps = " on adaptively smoothed maps" if used.smoothing == "adaptive" else ""
    return (
        f"Spatial information (Skaggs et al. 1996) and border scores (Solstad et al. 2008){maps}, "
        f"speed scores (Kropff et al. 2015) and direction tuning were computed{test}.{_classes(used)}"
    )


def _spike_scores(used: spike_scores.Parameters) -> str:
    shell = {
        "cell": "the cell's lattice",
        "module": "the module's lattice",
        "auto": "the spectrum of the spikes' positions and the histogram of their distances",
    }.get(str(used.shell_cm), "the histogram of distances between spikes")
    radius = f"from {shell}" if isinstance(used.shell_cm, str) else f"of {used.shell_cm:g} cm"
    test = f", and cells were tested against {used.shuffles} shifts" if used.shuffles else ""
    return (
        f"Each spike was scored for {used.symmetry}-fold symmetry (Weber and Sprekeler "
        f"2019) with a shell radius {radius}{test}."
    )


def _coverage(used: coverage.Parameters) -> str:
    return (
        f"The range of each module followed the disc model of Sanzeni et al. (2016), with {used.trials} "
        f"simulated modules of {used.cells} cells and a covering probability of {used.probability:g}."
    )


def _laps(used: laps.Parameters) -> str:
    block = f"the most stable run of up to {used.block} laps" if used.block else "all laps"
    part = f", from {used.part_cm[0]:g} to {used.part_cm[1]:g} cm" if used.part_cm else ""
    return (
        f"On tracks, each direction's rate was computed over {block} in {used.bin_cm:g} cm bins, "
        f"smoothed with an SD of {used.smoothing_cm:g} cm{part}."
    )


def _joint_slices(used: joint_slices.Parameters) -> str:
    search = "a global search" if used.method == "global" else "refining the two highest spectral peaks"
    test = (
        f", and compared with {used.controls} gap-shuffled and as many gap-randomised controls"
        if used.controls
        else ""
    )
    cells = " that met that paper's criteria" if used.cells == "paper" else ""
    return (
        f"Slices through a triangular lattice (Yoon et al. 2016) with periods of {used.min_period_cm:g} "
        f"to {used.max_period_cm:g} cm were fitted by {search}{test}. Where modules were known, their cells"
        f"{cells} were also fitted jointly, on a common block of laps."
    )


def _comparisons(used: comparisons.Parameters) -> str:
    return (
        "Between conditions, each module's pattern was fitted as an affine image of the reference's, "
        "from the cells' common lattice in each session and their phases; that its cells moved as one was "
        f"tested against {used.permutations} permutations of their identities. Intervals came from a "
        "jackknife over blocks of time for all cells at once, with allowance for a slow wander of the module "
        "and for lasting differences between cells."
    )


def _study(used: study.Parameters) -> str:
    pooled = (
        "Evidence for clustered phases was combined across modules by summing their structure factors at the "
        "three shortest waves of the lattice. The sum was tested against the modules' own controlled nulls."
    )
    groups = (
        f" Groups of animals (by {used.group_by}) were compared by permuting animals, with Welch's t as the "
        "statistic and a step-down correction across measures (Westfall and Young 1993)."
    )
    return pooled + groups * bool(used.group_by)


_POSITIONS, _LATTICES, _SOFTWARE = "Positions and rate maps", "Grid cells and their lattices", "Software"
_TRACKS, _REST = "Linear tracks", "Co-activity"
#: By stage, the title of its paragraph and what writes its sentences. These lead from spikes to verdicts.
_MAIN: dict[str, tuple[str, Callable[[Any], str]]] = {
    "positions": (_POSITIONS, _positions),
    "ratemaps": (_POSITIONS, _ratemaps),
    "scores": (_LATTICES, _scores),
    "lattices": (_LATTICES, _lattices),
    "modules": ("Modules and phases", _modules),
    "repeats": ("Duplicate units", _repeats),
    "ltests": ("Uniformity of the phases", _ltests),
    "controls": ("Controls", _controls),
    "selection": ("Controls", _selection),
}
_FURTHER: dict[str, tuple[str, Callable[[Any], str]]] = {
    "study": ("The whole study", _study),
    "displacements": ("Wander, jumps and warp", _displacements),
    "comparisons": ("Comparisons between conditions", _comparisons),
    "coactivity": (_REST, _coactivity),
    "clock_check": ("Clocks", _clock_check),
    "field_shuffles": ("Field shuffles", _field_shuffles),
    "screening": ("Other kinds of cell", _screening),
    "spike_scores": ("Per-spike scores", _spike_scores),
    "coverage": ("Coverage", _coverage),
    "laps": (_TRACKS, _laps),
    "joint_slices": (_TRACKS, _joint_slices),
}


@dataclass(frozen=True)
class Methods:
    #: Paragraphs by their titles.
    main: dict[str, str]
    further: dict[str, str]
    #: Those that the paragraphs cite.
    references: list[str]


def _is_of_rest(artifact: Artifact[Any]) -> bool:
    """Whether it is a rest session's path or clock check. Their usual sentences would be untrue of it."""
    return artifact.stage in ("positions", "clock_check") and artifact.parameters.arena.kind == "rest"


def _sentences(
    artifacts: Sequence[Artifact[Any]], paths: Sequence[positions.Positions]
) -> Iterator[tuple[str, str]]:
    """Each with the title of its paragraph."""
    fitted = [each.trajectory.alignment.method == "fit" for each in paths if not _is_of_rest(each)]
    if any(fitted):
        sessions = f"{sum(fitted)} of {len(fitted)} sessions"
        yield _POSITIONS, f"In {sessions} the path was rotated and scaled to fit the arena."
    if any(each.frame for each in paths):
        yield _POSITIONS, "Sessions under one camera shared the alignment of the first of them."
    if any(each.parameters.arena.shape == "circular_track" for each in paths):
        yield _TRACKS, "Circular tracks were cut and unrolled, and each lap was taken as a straight run."
    for each in artifacts:
        title, write = (_MAIN | _FURTHER)[each.stage]
        yield title, "" if _is_of_rest(each) else write(each.parameters)
    if any(map(_is_of_rest, paths)):
        yield (
            _REST,
            "Sessions of sleep or rest were taken to last from the first spike of any unit to the last.",
        )
    if any(each.stage == "lattices" and _has_own_thresholds(each.parameters) for each in artifacts):
        yield _LATTICES, "For some cells the threshold of the autocorrelogram's peaks was set individually."
    yield _SOFTWARE, _software(artifacts)
    for seed in {each.parameters.seed for each in artifacts if hasattr(each.parameters, "seed")}:
        yield _SOFTWARE, f"The random seed was {seed}."


def _software(artifacts: Sequence[Artifact[Any]]) -> str:
    releases = " and ".join(sorted({each.release for each in artifacts}))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "numba", "scikit-learn"))
    return (
        f"Data were analysed with gridpipe {releases} (Python {python_version()}, "
        f"{libraries}) under Snakemake {version('snakemake')} (Mölder et al. 2021)."
    )


def methods(artifacts: Sequence[Artifact[Any]], paths: Sequence[positions.Positions]) -> Methods:
    sentences = [each for each in dict.fromkeys(_sentences(artifacts, paths)) if each[1]]

    def paragraphs(titles: list[str]) -> dict[str, str]:
        texts = {title: " ".join(text for own, text in sentences if own == title) for title in titles}
        return {title: text for title, text in texts.items() if text}

    everything = " ".join(text for _, text in sentences)
    return Methods(
        main=paragraphs([*(title for title, _ in _MAIN.values()), _SOFTWARE]),
        further=paragraphs([title for title, _ in _FURTHER.values()]),
        references=[reference for author, reference in REFERENCES.items() if author in everything],
    )
