"""The book's source: reading it, and checking its form. Nothing here runs a notebook."""
