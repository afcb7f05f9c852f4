import numpy as np

from baranov.blocks.observations.pooling import pooled_bins

COUNTS = np.array([[0, 1, 30, 18, 1], [2, 0, 28, 20, 0]])


def test_nothing_is_pooled_unless_asked():
    assert pooled_bins(COUNTS, None, 0, 0).tolist() == list(range(10))


def test_thin_tails_join_the_next_bin_in_each_sex():
    assert pooled_bins(COUNTS, 0.0, 0, 0).tolist() == [1, 1, 2, 3, 4, 5, 6, 7, 8, 8]
    assert pooled_bins(COUNTS, 0.015, 0, 0).tolist() == [2, 2, 2, 3, 3, 5, 6, 7, 8, 8]


def test_small_males_join_the_females_and_last_bins_their_neighbour():
    assert pooled_bins(COUNTS, None, 1, 2).tolist() == [0, 1, 2, 3, 3, 0, 1, 7, 8, 8]
