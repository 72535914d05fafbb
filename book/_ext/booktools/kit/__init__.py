"""The lecturer's kit: slides, the book as a PDF, problem sheets and figures."""
