"""From station records to one row a station."""
