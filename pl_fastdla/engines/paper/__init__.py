"""The floating-point methods of arXiv:2506.01120, one file each, with their search and spaces."""
