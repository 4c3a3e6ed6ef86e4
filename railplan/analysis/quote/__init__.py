"""The lowest rate worth accepting, for one wagon or for a volume."""
