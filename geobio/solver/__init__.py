"""From a Problem to a proven, audited Plan."""
