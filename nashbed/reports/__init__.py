"""The page of `nashbed report` and its tables. Its figures are in plotting/."""
