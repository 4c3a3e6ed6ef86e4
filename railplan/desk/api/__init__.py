"""The HTTP API. Its paths and fields are public, so they only ever grow."""
