"""Tables as people save them, in text or in Excel, as rows of cells."""
