"""Commands for those who write and publish the book. They are not part of the library."""
