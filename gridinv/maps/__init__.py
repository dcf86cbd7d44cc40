"""Maps as figures for a paper, and the parts of them that the report shares."""
