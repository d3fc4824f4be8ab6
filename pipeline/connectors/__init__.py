"""One module or package for each type of source, and the code that they share."""
