"""Read, select from and regrid inventories that are already gridded."""
