"""One module for each family of file formats. Each gives a file's rows as they stand, in blocks."""
