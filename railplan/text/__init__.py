"""Everything that Railplan says to people, in English and Russian."""
