"""The Merkle tree over the entries, its checkpoints, and verifying them."""
