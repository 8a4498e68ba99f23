"""Matrix roots, whitening and orthogonal transformations."""
