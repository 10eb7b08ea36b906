"""Point files as people save them: text in any dialect, workbooks and PC-DMIS files."""
