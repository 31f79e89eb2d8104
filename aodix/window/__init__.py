"""`aodix-window`: one form over `aodix.rescue`, for those who use no terminal."""
