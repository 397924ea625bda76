"""The link from a sender to the referee: its noise, its codes and their decoder."""
