"""What-ifs: variants of one case, planned side by side. docs/scenarios.md gives the file format."""
