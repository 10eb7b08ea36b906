"""Files in and out: points, QIF, Q-DAS, spreadsheets and the report."""
