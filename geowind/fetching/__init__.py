"""Downloads of the public sources: cached, resumable and polite."""
