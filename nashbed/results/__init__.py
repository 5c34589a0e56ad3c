"""What the API returns: opened folders, with pandas tables, figures and a look in Jupyter."""
