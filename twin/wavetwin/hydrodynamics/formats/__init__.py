"""One reader for each format of file that holds a hydrodynamic database."""
