"""Words in the output tables that gridinv reads back. They are part of the format: never reword them."""

#: Ends the note of a row of balance.csv that has no value.
NOT_REPORTED = "not reported"
#: In the note of a row that comes from a gridded inventory.
GRIDDED = "gridded inventory"
#: Begins the note of a component species, and precedes its parent.
PART_OF = "part of "
#: In such a note, these precede the total that was shared, and follow the per cent of added point sources.
SPLIT_FROM, FROM_ADDED = "split from", "% is from added point sources"
#: In such a note, this follows "only" and a number, where a year lacks months.
OF_12_MONTHS = "of 12 months reported"
#: The sector of a sum over all sectors that emit to air.
ALL_SECTORS = "All sectors"
#: The percentiles that a run stores, with their names in columns and variables.
PERCENTILES = {2.5: "p2_5", 25.0: "p25", 50.0: "median", 75.0: "p75", 97.5: "p97_5"}
#: What uncertainty.csv may add to the name of a group of sectors: "(group)", or its medium.
GROUP_SUFFIX = r" \((group|soil|water)\)$"
#: What factors.csv calls emission ÷ activity.
NET_FACTOR = "net emission factor"
