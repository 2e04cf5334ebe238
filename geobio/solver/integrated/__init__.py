"""What the engine needs to know of the integrated model."""
