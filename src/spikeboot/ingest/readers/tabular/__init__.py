"""Text, spreadsheets and other tables."""
