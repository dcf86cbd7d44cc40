"""From the inventory's species to those of a model's chemical mechanism."""
