import numpy as np
import pytest
from planted import recover_modules, session
from sklearn.metrics import adjusted_rand_score

from gridpipe import simulate
from gridpipe.population.grouping.clustering import kmeans_modules, meanshift_modules
from gridpipe.population.phases import module_template, relative_phases, stacked_rate
from gridpipe.space.lattice import Lattice

LATTICE = Lattice.hexagonal(52, 11, 1.15, 30)


@pytest.mark.slow
def test_simulated_modules_and_phases_are_recovered(rng):
    rand_kmeans, rand_meanshift, errors = recover_modules(rng)
    assert min(rand_kmeans, rand_meanshift) >= 0.95
    assert np.quantile(errors, 0.95) <= 0.05


@pytest.mark.parametrize(("n", "orientation_deg"), [(5, 0), (12, 30), (60, 30)])
@pytest.mark.slow
def test_one_module_is_found_as_one(n, orientation_deg, rng):
    lattices = [
        Lattice.hexagonal(
            60 * rng.normal(1, 0.04), rng.normal(orientation_deg, 2), rng.uniform(1, 1.1), rng.uniform(0, 180)
        )
        for _ in range(n)
    ]
    assert set(kmeans_modules(lattices).labels) == {1}


@pytest.mark.slow
def test_the_order_of_cells_does_not_change_their_modules(rng):
    lattices = [
        Lattice.hexagonal(scale * rng.normal(1, 0.02), rng.normal(0, 1))
        for scale in (90, 45, 64)
        for _ in range(8)
    ]
    order = rng.permutation(24)
    for cluster in (lambda each: kmeans_modules(each).labels, meanshift_modules):
        assert adjusted_rand_score(cluster(lattices), np.repeat([3, 1, 2], 8)) == 1
        assert list(cluster([lattices[index] for index in order])) == list(np.repeat([3, 1, 2], 8)[order])


def test_the_phase_of_a_shifted_template_is_its_shift(rng):
    template, occupancy = module_template([LATTICE], np.eye(2) * 60), session().occupancy
    xy_cm, planted = (
        np.stack(np.meshgrid(occupancy.x_cm, occupancy.y_cm), axis=-1),
        simulate.uniform_phases(LATTICE, 10, rng),
    )
    found = session().phases(template, [template.rate(xy_cm - each) for each in planted])
    assert found == pytest.approx(planted, abs=0.01)
    assert relative_phases(found, LATTICE)[2, 5] == pytest.approx(
        LATTICE.wrap(planted[5] - planted[2]), abs=0.02
    )


def test_the_stacked_rate_weights_cells_equally():
    assert stacked_rate([[[2, 0]], [[0, 200]]]).tolist() == [[1, 1]]
