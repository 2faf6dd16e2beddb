"""Results as people read them: tables for the terminal, and charts for a page."""
