"""QIF Results (ISO 23952), versions 2 and 3, in and out."""
