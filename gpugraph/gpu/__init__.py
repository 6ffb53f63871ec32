"""The host side of the CUDA kernels. Functions here take arrays and return device arrays."""
