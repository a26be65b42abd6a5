"""The decorator of every numba kernel."""

from numba import njit

# No kernel allocates, so reference counting is switched off: it dominated the small ones.
kernel = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
