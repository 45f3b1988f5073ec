"""A study of any country from public sources: its outline, its stations, its text, and what it will cost."""
