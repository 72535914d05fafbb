"""Running the notebooks, and the pictures that a run makes."""
