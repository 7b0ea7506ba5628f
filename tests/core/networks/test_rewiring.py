import numpy as np

from smoulder.networks.rewiring import without_faults


def test_hubs_keep_their_degrees_and_lose_their_repeated_links():
    random, degrees = np.random.default_rng(1), np.array([450, 300, 200, *[4] * 497])
    edges = random.permutation(np.repeat(np.arange(500, dtype=np.int32), degrees)).reshape(-1, 2)
    found = np.sort(without_faults(edges, 500, random))
    assert len(np.unique(found, axis=0)) == len(edges) and (found[:, 0] < found[:, 1]).all()
    assert np.bincount(found.ravel()).tolist() == degrees.tolist()
    assert without_faults(np.array([[0, 1], [0, 1]], np.int32), 2, random) is None
