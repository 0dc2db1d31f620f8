from .coactivity.barcode import Barcode, barcode
from .coactivity.decoding import TorusPath, decode_torus
from .coactivity.pairs import PairTest, pair_test
from .coactivity.torus import Torus, find_torus
from .grouping.clustering import KMeansModules, kmeans_modules, lattice_features, meanshift_modules
from .grouping.membership import Admission, Membership, find_members, member_lattice, score_members
from .identity.duplicates import RecordedUnit, find_duplicates
from .identity.firing_style import FiringStyle, measure_style
from .identity.repeats import FieldHeights, field_heights, find_repeats
from .identity.shared_spikes import CrossCorrelogram, SharedSpikes, cross_correlogram, find_shared_spikes
from .identity.splits import Duplicates, find_splits
from .members import Member, Module
from .phases import PhaseMatcher, Template, module_template, relative_phases, stacked_rate
from .uniformity.anatomy import Anatomy, AnatomyTests, TissueProfile, anatomy_tests, tissue_profile
from .uniformity.blocks import BlockTest, block_test, probe_test
from .uniformity.controls import (
    BandTest,
    JTest,
    band_test,
    grouped_l_test,
    holm,
    j_test,
    l_power,
    neighbour_test,
)
from .uniformity.dynamics import fit_dynamics
from .uniformity.pointprocess import LTest, l_test
from .uniformity.selection import (
    Candidates,
    Criteria,
    Firing,
    detection_map,
    fit_firing,
    selection_l_test,
    simulate_selection,
)
from .uniformity.verdict import Evidence, Verdict, reach_verdict

__all__ = [
    "Admission",
    "Anatomy",
    "AnatomyTests",
    "BandTest",
    "Barcode",
    "BlockTest",
    "Candidates",
    "Criteria",
    "CrossCorrelogram",
    "Duplicates",
    "Evidence",
    "FieldHeights",
    "Firing",
    "FiringStyle",
    "JTest",
    "KMeansModules",
    "LTest",
    "Member",
    "Membership",
    "Module",
    "PairTest",
    "PhaseMatcher",
    "RecordedUnit",
    "SharedSpikes",
    "Template",
    "TissueProfile",
    "Torus",
    "TorusPath",
    "Verdict",
    "anatomy_tests",
    "band_test",
    "barcode",
    "block_test",
    "cross_correlogram",
    "decode_torus",
    "detection_map",
    "field_heights",
    "find_duplicates",
    "find_members",
    "find_repeats",
    "find_shared_spikes",
    "find_splits",
    "find_torus",
    "fit_dynamics",
    "fit_firing",
    "grouped_l_test",
    "holm",
    "j_test",
    "kmeans_modules",
    "l_power",
    "l_test",
    "lattice_features",
    "meanshift_modules",
    "measure_style",
    "member_lattice",
    "module_template",
    "neighbour_test",
    "pair_test",
    "probe_test",
    "reach_verdict",
    "relative_phases",
    "score_members",
    "selection_l_test",
    "simulate_selection",
    "stacked_rate",
    "tissue_profile",
]
