"""The store protocols, the stores, and what can be built on the protocols alone."""
