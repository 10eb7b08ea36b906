"""Features, constructions, datums, zones and form."""
