"""What-ifs: variants of one case, planned side by side. docs/analysis.md gives the file format."""
