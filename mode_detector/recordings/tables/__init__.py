"""CSV, TSV and xlsx tables as people, historians and spreadsheets save them."""
