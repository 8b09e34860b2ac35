"""Helpers of the Fourier transforms."""

from scipy.fft import next_fast_len

from scdmk.core.fourier import fast_length


def test_fast_lengths_are_those_of_scipy():
    assert all(fast_length(size) == next_fast_len(size, real=True) for size in range(1, 1100))
