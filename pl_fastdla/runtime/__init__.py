"""Options, limits, tolerances, devices and the compilation of kernels."""
