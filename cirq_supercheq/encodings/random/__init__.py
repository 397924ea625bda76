"""Random circuits seeded by a hash of the file (Supercheq-EE), with one module for each family."""
