"""What the engine needs to know of the procurement and investment models."""
