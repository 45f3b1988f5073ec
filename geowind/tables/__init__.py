"""Users' tables in, as people really save them, and ours out."""
