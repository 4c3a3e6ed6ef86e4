"""Builds the routes table from a description of the rail network, tariff bands and transit norms."""
