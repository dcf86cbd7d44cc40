"""Public data sets by name: their catalogue, and the folder into which their files are downloaded."""
