"""The registry of every table that Railplan reads or writes."""
