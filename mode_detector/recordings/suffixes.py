"""How the names of recordings end."""

SEPARATORS = {".csv": ",", ".tsv": "\t"}
WORKBOOK_SUFFIX = ".xlsx"
BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".active")
TABLE_SUFFIXES = (*SEPARATORS, WORKBOOK_SUFFIX)
RECORDING_SUFFIXES = (*TABLE_SUFFIXES, *BAG_SUFFIXES, ".ulg")
