"""The book's worked problems, ready to run."""
