"""`aodix rescue`: everything that can be got out of each song, in a folder of its own."""
