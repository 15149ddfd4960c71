"""Options, limits, devices and the compilation of kernels."""
