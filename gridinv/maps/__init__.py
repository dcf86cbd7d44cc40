"""Maps for publication, and the drawing code that the HTML report shares with them."""
