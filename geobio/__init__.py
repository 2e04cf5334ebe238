"""Plan biofuel supply chains from public GIS layers."""
