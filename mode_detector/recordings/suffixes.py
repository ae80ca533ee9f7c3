"""How the names of recordings end."""

SEPARATORS = {".csv": ",", ".tsv": "\t"}
WORKBOOK_SUFFIX = ".xlsx"
BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".active")
RECORDING_SUFFIXES = (*SEPARATORS, WORKBOOK_SUFFIX, *BAG_SUFFIXES)
