"""The students' notebooks: made from the book, and kept in a folder of their own."""
