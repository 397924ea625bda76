"""`supercheq circuit`: the command, its drawings, and its estimate of the work."""
