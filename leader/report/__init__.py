"""A journal as one HTML page that works offline."""
